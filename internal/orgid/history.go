package orgid

import (
	"context"
	"slices"
	"strings"
	"time"

	"portvakt/internal/audit"
	"portvakt/storage"
	"portvakt/upstream"
)

// A history is what the audit trail says of one ID.
type history struct {
	// offers holds the offers, oldest first. Those without a recorded answer have the status OfferWaiting.
	offers []*Offer
	// unconfirmed holds the offers that have not expired, and that the vendor gave no clear answer to. They may have
	// reached the person, but have no reference to follow or withdraw them by.
	unconfirmed []*Offer
	// removalAsked says that the ID has been removed, or may have been, since it was last offered.
	removalAsked bool
	// reissuedAfter is the time of the last removal that was followed by an offer, or zero. Earlier logins were those
	// of an earlier holder, whose tokens that removal ended.
	reissuedAfter storage.Millis
}

func (m *Manager) history(ctx context.Context, identifier string) (history, error) {
	records, err := audit.OrgIDChanges(ctx, m.store, m.vault, m.upstream, identifier)
	if err != nil {
		return history{}, err
	}
	var h history
	var lastRemoval storage.Millis
	byReference := map[string]*Offer{}
	for _, r := range records {
		answered := byReference[r.Evidence.Reference]
		switch {
		case r.Outcome == audit.OrgIDOffered:
			offer := recordedOffer(r)
			byReference[offer.reference] = offer
			h.offers = append(h.offers, offer)
			h.removalAsked = false
			h.reissuedAfter = lastRemoval
		case r.Outcome == audit.OrgIDRemoved:
			h.removalAsked = true
			lastRemoval = storage.At(r.Time)
		case isUnconfirmed(r, audit.OrgIDRemoved):
			h.removalAsked = true
		case isUnconfirmed(r, audit.OrgIDOffered) && time.Now().Before(r.OrgID.Expires):
			h.unconfirmed = append(h.unconfirmed, recordedOffer(r))
		case answered != nil && r.Outcome != audit.OrgIDUnconfirmed:
			answered.Status = upstream.OfferStatus(r.Outcome)
		}
	}
	return h, nil
}

// unanswered returns the offers that have no recorded answer.
func (h history) unanswered() []*Offer {
	return slices.DeleteFunc(slices.Clone(h.offers), func(o *Offer) bool { return o.Status != upstream.OfferWaiting })
}

func recordedOffer(r audit.Record) *Offer {
	return &Offer{
		OrgID: r.OrgID.OrgID, Status: upstream.OfferWaiting, To: r.AskedFor, Level: r.OrgID.Level, Expires: r.OrgID.Expires,
		reference: r.Evidence.Reference, txn: r.Txn,
	}
}

// unconfirmedDetail begins the detail of an unconfirmed record, and is followed by the outcome that was asked for.
const unconfirmedDetail = "may have been "

// isUnconfirmed reports whether r records a call that asked for outcome, and got no clear answer.
func isUnconfirmed(r audit.Record, outcome string) bool {
	return r.Outcome == audit.OrgIDUnconfirmed && strings.HasPrefix(r.Detail, unconfirmedDetail+outcome)
}
