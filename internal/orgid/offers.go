package orgid

import (
	"context"
	"errors"
	"fmt"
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

// proof returns the sealed part of an audit record about the offer.
func (o *Offer) proof(evidence upstream.Evidence) audit.Proof {
	evidence.Reference = o.reference
	change := audit.OrgIDChange{OrgID: o.OrgID, Level: o.Level, Expires: o.Expires}
	return audit.Proof{OrgID: &change, AskedFor: o.To, Evidence: evidence}
}

// unconfirmedError says that the offer is one that the vendor gave no clear answer to.
func (o *Offer) unconfirmedError() error {
	return fmt.Errorf("an unconfirmed offer of this ID (txn %s) cannot be withdrawn, and may be accepted until %s",
		o.txn, o.Expires.UTC().Format(time.RFC3339))
}

// Add offers an ID to a person. It replaces an offer of the same ID that waits for the same person, and refuses if one
// waits for someone else, since either of them could then get the ID.
func (m *Manager) Add(ctx context.Context, wanted upstream.OrgIDOffer) (*Offer, error) {
	if err := m.certificates.Err(); err != nil {
		return nil, err
	}
	past, err := m.history(ctx, wanted.Identifier)
	if err != nil {
		return nil, err
	}
	for _, offer := range past.unconfirmed {
		if offer.To != wanted.To {
			return nil, fmt.Errorf("%w; until then, offer this ID only to that person", offer.unconfirmedError())
		}
	}
	earlier := past.unanswered()
	for _, offer := range earlier {
		if err := m.fetchAnswer(ctx, offer); err != nil {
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

// fetchAnswer asks the vendor about an offer that was waiting, and sets its Status. An answer gets an audit record,
// because the vendor keeps it only for a while.
func (m *Manager) fetchAnswer(ctx context.Context, offer *Offer) error {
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
	// It is not known how the vendor replies to the withdrawal of an answered offer, so the answer is fetched first.
	// If that fails, the offer may still wait, and must be withdrawn all the same.
	fetchErr := m.fetchAnswer(ctx, offer)
	if offer.Status != upstream.OfferWaiting {
		return false, fetchErr
	}
	withdrawn, err := m.issuer.Withdraw(ctx, offer.reference)
	if err == nil && !withdrawn {
		// The offer has ended since it was asked about.
		return false, m.fetchAnswer(ctx, offer)
	}
	return withdrawn, m.recordCall(ctx, string(upstream.OfferWithdrawn), offer.proof(upstream.Evidence{}), err)
}

// withdrawAll withdraws every offer of an ID that still waits, and counts them. It fails if one may be left.
func (m *Manager) withdrawAll(ctx context.Context, past history) (int, error) {
	var problems []error
	count := 0
	for _, offer := range past.unanswered() {
		withdrawn, err := m.withdraw(ctx, offer)
		if withdrawn {
			count++
		}
		if err != nil {
			problems = append(problems, fmt.Errorf("withdrawing an offer of this ID: %w", err))
		}
	}
	for _, offer := range past.unconfirmed {
		problems = append(problems, fmt.Errorf("%w; run the command again after that", offer.unconfirmedError()))
	}
	return count, errors.Join(problems...)
}
