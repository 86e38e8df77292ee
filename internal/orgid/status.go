package orgid

import (
	"context"
	"errors"
	"slices"
	"time"

	"portvakt/internal/audit"
	"portvakt/upstream"
)

// pollInterval is the pause between two questions to the vendor about an offer.
const pollInterval = 3 * time.Second

// The states of an ID, beside those of its offer.
const (
	// Active is an ID that someone has, and can log in with.
	Active = "active"
	// Removed is an ID that was accepted, and that nobody has now.
	Removed = "removed"
)

// A Status says who has an ID, and what became of its latest offer.
type Status struct {
	// State is Active, Removed, or else the Status of Offer.
	State  string                `json:"status"`
	Holder *upstream.OrgIDHolder `json:"holder,omitempty"`
	Offer  *Offer                `json:"offer,omitempty"`
}

// Status asks the vendor about an ID. If its latest offer waits for an answer, Status waits for up to patience.
func (m *Manager) Status(ctx context.Context, identifier string, patience time.Duration) (Status, error) {
	if err := m.files.Err(); err != nil {
		return Status{}, err
	}
	var status Status
	offers, err := m.offers(ctx, identifier)
	if err != nil {
		return status, err
	}
	if len(offers) > 0 {
		status.Offer = offers[len(offers)-1]
		// The offer comes from the sealed part of its record.
		if err := audit.NoteAccess(ctx, m.store, m.vault, audit.Shown, "", status.Offer.txn); err != nil {
			return Status{}, err
		}
		if err := m.await(ctx, status.Offer, patience); err != nil {
			return status, err
		}
	}
	holders, err := m.issuer.Holders(ctx)
	if err != nil {
		return status, err
	}
	at := slices.IndexFunc(holders, func(h upstream.OrgIDHolder) bool { return h.Identifier == identifier })
	switch {
	case at >= 0:
		status.State = Active
		status.Holder = &holders[at]
	case status.Offer == nil:
		return status, errors.New("nobody has this Organisation ID, and the audit trail has no offer of it; " +
			"check its spelling and letter case against `op orgid list`")
	case status.Offer.Status == upstream.OfferAccepted:
		status.State = Removed
	default:
		status.State = string(status.Offer.Status)
	}
	return status, nil
}

// await refreshes an offer until it is answered, or patience has run out.
func (m *Manager) await(ctx context.Context, offer *Offer, patience time.Duration) error {
	deadline := time.Now().Add(patience)
	for {
		err := m.refresh(ctx, offer)
		left := time.Until(deadline)
		if err != nil || offer.Status != upstream.OfferWaiting || left <= 0 {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(min(pollInterval, left)):
		}
	}
}
