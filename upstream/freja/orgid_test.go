package freja

import (
	"errors"
	"strings"
	"testing"
	"time"

	"portvakt/internal/simulator"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

func sampleOffer() upstream.OrgIDOffer {
	return upstream.OrgIDOffer{
		OrgID: upstream.OrgID{
			Identifier: "E1 å&+?", IdentifierName: "Anställningsnummer", Title: strings.Repeat("ö", maxTitle), QRCode: true,
			Attributes: []upstream.OrgIDAttribute{{Key: "unit", Label: "Enhet", Value: `Vård & "omsorg" ~>`}},
		},
		To: upstream.Identifier{Kind: upstream.ByNumber, Value: "197902069272"}, Expires: time.Now().Add(time.Hour),
	}
}

func wantError(t *testing.T, what string, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("%s: got %v, want %q", what, err, text)
	}
}

func TestIssuingOrganisationIDs(t *testing.T) {
	t.Parallel()
	sim := assert.Must(simulator.Start(t.Context(), simulator.Options{}))
	t.Cleanup(func() { assert.Check(t, sim.Close()) })
	ctx := t.Context()
	verifier, method := simulated{sim, t}.open("service: organisation")
	ids := method.OrgIDIssuer
	answer := func(offer upstream.OrgIDOffer, action control.Action) (upstream.OfferStatus, upstream.Evidence, error) {
		action.ID = offer.Reference
		assert.Must(sim.Control.Act(ctx, action))
		return ids.Answer(ctx, offer)
	}

	t.Run("each way to name the person", func(t *testing.T) {
		for kind, value := range map[upstream.IdentifierKind]string{
			upstream.ByNumber: "197902069272", upstream.ByEmail: "tva@example.se",
			upstream.ByPhone: "+46701740606", upstream.ByUPI: "0000-000000-0002",
		} {
			offer := sampleOffer()
			offer.To = upstream.Identifier{Kind: kind, Value: value}
			status, _, err := answer(assert.Must(ids.Offer(ctx, offer)), approve)
			assert.Check(t, err)
			assert.Same(t, "the status", status, upstream.OfferAccepted)
			assert.Same(t, "the first holder", assert.Must(ids.Holders(ctx))[0], upstream.OrgIDHolder{
				OrgID: offer.OrgID, Number: swedish("197902069272"), UPI: "0000-000000-0002", Registration: "PLUS",
			})
			assert.Same(t, "the update", assert.Must(ids.Update(ctx, offer.Identifier, nil)), upstream.AttributeChanges{Deleted: 1})
			assert.Check(t, ids.Remove(ctx, offer.Identifier))
			assert.Same(t, "a second removal finds none", errors.Is(ids.Remove(ctx, offer.Identifier), upstream.ErrNoSuchOrgID), true)
		}
	})

	t.Run("each answer", func(t *testing.T) {
		for verb, want := range map[control.Verb]upstream.OfferStatus{
			control.Open: upstream.OfferWaiting, control.Decline: upstream.OfferDeclined,
			control.Expire: upstream.OfferExpired, control.Forget: upstream.OfferUnknown,
		} {
			offer := assert.Must(ids.Offer(ctx, sampleOffer()))
			status, _, err := answer(offer, control.Action{Do: verb})
			assert.Check(t, err)
			assert.Same(t, "the status", status, want)
			assert.Same(t, "withdrawn after "+string(verb), assert.Must(ids.Withdraw(ctx, offer.Reference)), verb == control.Open)
		}
	})

	t.Run("an acceptance is verified", func(t *testing.T) {
		for cause, action := range map[string]control.Action{
			"signature of details is wrong": {Do: control.Approve, Tamper: control.TamperAltered},
			"another offer":                 {Do: control.Approve, Tamper: control.TamperOtherLogin},
			"not a JWS":                     {Do: control.Set, Status: "APPROVED"},
			"unknown status":                {Do: control.Set, Status: "NEW"},
		} {
			_, _, err := answer(assert.Must(ids.Offer(ctx, sampleOffer())), action)
			wantError(t, "the answer", err, cause)
		}
		offer := assert.Must(ids.Offer(ctx, sampleOffer()))
		_, evidence, err := answer(offer, approve)
		assert.Check(t, err)
		higher, other := offer, offer
		higher.Level = "PLUS"
		other.To.Value = "199001012385"
		_, _, err = ids.Answer(ctx, higher)
		wantError(t, "a lower level", err, "level is below")
		_, _, err = ids.Answer(ctx, other)
		wantError(t, "another person", err, "not about the person")

		kept := func(number nin.Number, userID string) error {
			return verifier.Verify(upstream.Kept{Time: time.Now().AddDate(0, 0, 20), Evidence: evidence, Number: number, UserID: userID})
		}
		assert.Check(t, kept(swedish("197902069272"), ""))
		wantError(t, "another person's record", kept(swedish("199001012385"), ""), "another person")
		wantError(t, "a login's record", kept(swedish("197902069272"), "ABC"), "of a login")
	})

	t.Run("what is refused", func(t *testing.T) {
		for cause, change := range map[string]func(*upstream.OrgIDOffer){
			"the title has 23 characters":      func(o *upstream.OrgIDOffer) { o.Title += "ö" },
			"the title has 24 characters":      func(o *upstream.OrgIDOffer) { o.Title = strings.Repeat("😀", 12) },
			"the title is not UTF-8":           func(o *upstream.OrgIDOffer) { o.Title = "V\xe5rd" },
			"name has a line break":            func(o *upstream.OrgIDOffer) { o.IdentifierName = "a\nb" },
			"the identifier has 129":           func(o *upstream.OrgIDOffer) { o.Identifier = strings.Repeat("1", 129) },
			"value of attribute 1 is empty":    func(o *upstream.OrgIDOffer) { o.Attributes[0].Value = "" },
			"attribute 2 has the same key":     func(o *upstream.OrgIDOffer) { o.Attributes = append(o.Attributes, o.Attributes[0]) },
			"there are 11 attributes":          func(o *upstream.OrgIDOffer) { o.Attributes = make([]upstream.OrgIDAttribute, 11) },
			"from 2 minutes to 30 days":        func(o *upstream.OrgIDOffer) { o.Expires = time.Now().Add(time.Minute) },
			"must be EXTENDED or PLUS":         func(o *upstream.OrgIDOffer) { o.Level = "BASIC" },
			"must name its person":             func(o *upstream.OrgIDOffer) { o.To = upstream.Identifier{} },
			"someone else has this identifier": func(o *upstream.OrgIDOffer) { o.Identifier = "org-ett" },
			"Freja does not know this person":  func(o *upstream.OrgIDOffer) { o.To.Value = "198510039889" },
		} {
			offer := sampleOffer()
			change(&offer)
			_, err := ids.Offer(ctx, offer)
			wantError(t, "the offer", err, cause)
			assert.Same(t, cause+" is unconfirmed", errors.Is(err, upstream.ErrUnconfirmed), false)
		}
	})

	t.Run("the shortest and the longest offer", func(t *testing.T) {
		for _, lifetime := range []time.Duration{shortestOffer, longestOffer} {
			offer := sampleOffer()
			offer.Expires = time.Now().Add(lifetime)
			_, err := ids.Offer(ctx, offer)
			assert.Check(t, err)
		}
	})

	t.Run("an account with a method at PLUS issues no lower ID", func(t *testing.T) {
		_, atPlus := simulated{sim, t}.open("service: organisation, level: PLUS")
		offer := sampleOffer()
		sent := assert.Must(atPlus.OrgIDIssuer.Offer(ctx, offer))
		assert.Same(t, "the level at Freja", assert.Must(sim.Control.Act(ctx, control.Action{Do: control.Open, ID: sent.Reference})).Level, "PLUS")
		offer.Level = "extended"
		_, err := atPlus.OrgIDIssuer.Offer(ctx, offer)
		wantError(t, "an offer at EXTENDED", err, "would give level 3")
	})

	t.Run("a change without a clear answer is unconfirmed", func(t *testing.T) {
		for kind, want := range map[control.FaultKind]bool{control.DropReply: true, control.ServerError: true, control.Unavailable: false} {
			assert.Check(t, sim.Control.Inject(ctx, control.Fault{Service: control.Freja, Kind: kind, Calls: 1}))
			_, err := ids.Offer(ctx, sampleOffer())
			assert.Same(t, "failed and unconfirmed at "+string(kind), []bool{err != nil, errors.Is(err, upstream.ErrUnconfirmed)}, []bool{true, want})
		}
	})
}
