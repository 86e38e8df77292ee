package orgid

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"portvakt/internal/audit"
	"portvakt/upstream"
)

// offerPollInterval is the pause between two questions to the vendor about an offer.
const offerPollInterval = 3 * time.Second

// The states of an ID, beside those of its offer.
const (
	// Active is an ID that someone has, and can log in with.
	Active = "active"
	// removed is an ID that was accepted, and that nobody has now.
	removed = "removed"
)

// A Status says who has an ID, and what became of its latest offer.
type Status struct {
	// State is Active, "removed", or else the Status of Offer.
	State  string                `json:"status"`
	Holder *upstream.OrgIDHolder `json:"holder,omitempty"`
	Offer  *Offer                `json:"offer,omitempty"`
}

// Status asks the vendor about an ID. If its latest offer waits for an answer, Status waits for up to maxWait.
func (m *Manager) Status(ctx context.Context, identifier string, maxWait time.Duration) (Status, error) {
	if err := m.certificates.Err(); err != nil {
		return Status{}, err
	}
	var status Status
	past, err := m.history(ctx, identifier)
	if err != nil {
		return status, err
	}
	if len(past.offers) > 0 {
		status.Offer = past.offers[len(past.offers)-1]
		// The offer comes from the sealed part of its record.
		if err := audit.NoteAccess(ctx, m.store, m.vault, audit.Shown, "", status.Offer.txn); err != nil {
			return Status{}, err
		}
		if err := m.await(ctx, status.Offer, maxWait); err != nil {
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
	case len(past.unconfirmed) > 0 && status.Offer == nil:
		return status, fmt.Errorf("nobody has this Organisation ID, but %w", past.unconfirmed[0].unconfirmedError())
	case status.Offer == nil:
		return status, errors.New("nobody has this Organisation ID, and the audit trail has no offer of it; " +
			"check its spelling and letter case against `op orgid list`")
	case status.Offer.Status == upstream.OfferAccepted:
		status.State = removed
	default:
		status.State = string(status.Offer.Status)
	}
	return status, nil
}

// await asks about an offer until it is answered, or maxWait has passed.
func (m *Manager) await(ctx context.Context, offer *Offer, maxWait time.Duration) error {
	deadline := time.Now().Add(maxWait)
	for {
		err := m.fetchAnswer(ctx, offer)
		left := time.Until(deadline)
		if err != nil || offer.Status != upstream.OfferWaiting || left <= 0 {
			return err
		}
		if err := sleep(ctx, min(offerPollInterval, left)); err != nil {
			return err
		}
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
