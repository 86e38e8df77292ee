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

// An Offer is an offer of an ID, and what is known of its answer.
type Offer struct {
	upstream.OrgID
	Status  upstream.OfferStatus `json:"status"`
	To      upstream.Identifier  `json:"to"`
	Level   string               `json:"level"`
	Expires time.Time            `json:"expires"`

	// reference is the vendor's id for the offer, and txn is the id of its audit record.
	reference, txn string
}

// proof returns what the records of the offer keep sealed.
func (o *Offer) proof(evidence upstream.Evidence) audit.Proof {
	evidence.Reference = o.reference
	change := audit.OrgIDChange{OrgID: o.OrgID, Level: o.Level, Expires: o.Expires}
	return audit.Proof{OrgID: &change, AskedFor: o.To, Evidence: evidence}
}

// Add offers an ID to a person. It replaces an offer of the same ID that waits for the same person, and refuses if one
// waits for someone else, since either of them could then get the ID.
func (m *Manager) Add(ctx context.Context, wanted upstream.OrgIDOffer) (*Offer, error) {
	if err := m.files.Err(); err != nil {
		return nil, err
	}
	earlier, err := m.unanswered(ctx, wanted.Identifier)
	if err != nil {
		return nil, err
	}
	for _, offer := range earlier {
		if err := m.refresh(ctx, offer); err != nil {
			return nil, fmt.Errorf("an earlier offer of this ID: %w", err)
		}
		if offer.Status == upstream.OfferWaiting && offer.To != wanted.To {
			return nil, errors.New("this ID is already offered to someone else, or to the same person by another address; " +
				"see `op orgid status`, and withdraw that offer with `op orgid remove`")
		}
	}

	sent, sendErr := m.issuer.Offer(ctx, wanted)
	offer := &Offer{
		OrgID: sent.OrgID, Status: upstream.OfferWaiting, To: sent.To, Level: sent.Level, Expires: sent.Expires.UTC(),
		reference: sent.Reference,
	}
	err = m.recordCall(ctx, audit.OrgIDOffered, offer.proof(upstream.Evidence{}), sendErr)
	if sendErr != nil {
		return nil, err
	}
	if err != nil {
		// Without its record, the offer could be neither followed nor withdrawn later.
		if _, withdrawErr := m.issuer.Withdraw(context.WithoutCancel(ctx), offer.reference); withdrawErr != nil {
			return nil, fmt.Errorf("%w; the offer was sent, and could not be withdrawn: %w", err, withdrawErr)
		}
		return nil, fmt.Errorf("%w; the offer was withdrawn", err)
	}
	for _, replaced := range earlier {
		if _, err := m.withdraw(ctx, replaced); err != nil {
			return nil, fmt.Errorf("the offer was sent, but an earlier one of this ID still waits: %w", err)
		}
	}
	return offer, nil
}

// offers returns the recorded offers of an ID, oldest first. Those without a recorded answer have the status
// OfferWaiting.
func (m *Manager) offers(ctx context.Context, identifier string) ([]*Offer, error) {
	records, err := audit.OrgIDChanges(ctx, m.store, m.vault, m.upstream, identifier)
	if err != nil {
		return nil, err
	}
	var offers []*Offer
	byReference := map[string]*Offer{}
	for _, r := range records {
		reference := r.Evidence.Reference
		if answered := byReference[reference]; answered != nil && r.Outcome != audit.OrgIDUnconfirmed {
			answered.Status = upstream.OfferStatus(r.Outcome)
		}
		if r.Outcome == audit.OrgIDOffered {
			offer := &Offer{
				OrgID: r.OrgID.OrgID, Status: upstream.OfferWaiting, To: r.AskedFor, Level: r.OrgID.Level, Expires: r.OrgID.Expires,
				reference: reference, txn: r.Txn,
			}
			offers = append(offers, offer)
			byReference[reference] = offer
		}
	}
	return offers, nil
}

// unanswered returns the offers of an ID that have no recorded answer.
func (m *Manager) unanswered(ctx context.Context, identifier string) ([]*Offer, error) {
	offers, err := m.offers(ctx, identifier)
	return slices.DeleteFunc(offers, func(o *Offer) bool { return o.Status != upstream.OfferWaiting }), err
}

// refresh asks the vendor about an offer that was waiting. If it has been answered, refresh records the answer, so
// that it outlasts the vendor's memory.
func (m *Manager) refresh(ctx context.Context, offer *Offer) error {
	if offer.Status != upstream.OfferWaiting {
		return nil
	}
	status, evidence, err := m.issuer.Answer(ctx, upstream.OrgIDOffer{Reference: offer.reference, To: offer.To, Level: offer.Level})
	if err != nil {
		return err
	}
	offer.Status = status
	if status == upstream.OfferWaiting || status == upstream.OfferUnknown {
		return nil
	}
	return m.record(ctx, string(status), "", offer.proof(evidence))
}

// withdraw ends an offer, and reports whether it was still waiting. If it was not, its answer is recorded.
func (m *Manager) withdraw(ctx context.Context, offer *Offer) (bool, error) {
	if offer.Status != upstream.OfferWaiting {
		return false, nil
	}
	withdrawn, err := m.issuer.Withdraw(ctx, offer.reference)
	if err == nil && !withdrawn {
		return false, m.refresh(ctx, offer)
	}
	return withdrawn, m.recordCall(ctx, string(upstream.OfferWithdrawn), offer.proof(upstream.Evidence{}), err)
}

// withdrawAll withdraws every offer of an ID that still waits, and counts them.
func (m *Manager) withdrawAll(ctx context.Context, identifier string) (int, error) {
	offers, err := m.unanswered(ctx, identifier)
	count := 0
	for _, offer := range offers {
		withdrawn, withdrawErr := m.withdraw(ctx, offer)
		if withdrawn {
			count++
		}
		err = errors.Join(err, withdrawErr)
	}
	if err != nil {
		return count, fmt.Errorf("withdrawing the offers of this ID: %w", err)
	}
	return count, nil
}
