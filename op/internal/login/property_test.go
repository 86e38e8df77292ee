package login

import (
	"errors"
	"flag"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"portvakt/internal/audit"
	"portvakt/internal/oauth"
	"portvakt/internal/seal"
	"portvakt/internal/testonly/assert"
	"portvakt/storage"
	"portvakt/upstream"
)

// A race has several requests work on one login, each from a copy that may be out of date.
type race struct {
	*rig
	t      *rapid.T
	copies [3]*Login

	// carriers has the secret that must come with an identity, by its UserID.
	carriers map[string]string
	codes    []string
	redeemed bool
	stage    Phase
}

func TestRivalsCannotBreakALogin(t *testing.T) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		assert.Check(t, seed.Set("1"))
	}
	newRig, reached := rigs(t), map[Phase]int{}
	rapid.Check(t, func(t *rapid.T) {
		r := &race{rig: newRig(t), t: t, carriers: map[string]string{}, stage: Choosing}
		r.answer = func() answer {
			return pick(t, "answer", approved, approved, approved, otherPerson, lowLevel, nameless, pending, silent,
				answer(upstream.NotStarted), answer(upstream.Timeout), answer(upstream.Unverified), answer(upstream.Cancelled))
		}
		nested := false
		r.meanwhile = func() {
			if !nested && pick(t, "a rival cuts in", false, false, true) {
				nested = true
				r.step()
				nested = false
			}
		}
		for range 30 {
			r.step()
			r.checkOrders()
		}
		reached[r.stage]++
	})
	if t.Log(reached); !t.Failed() && (reached[Refused] == 0 || reached[Revoked] == 0) {
		t.Errorf("the runs ended in too few stages: %v", reached)
	}
}

func pick[T any](t *rapid.T, what string, among ...T) T {
	return rapid.SampledFrom(among).Draw(t, what)
}

// step takes one step from one copy, as a request would.
func (r *race) step() {
	at := pick(r.t, "copy", 0, 1, 2)
	l := r.copies[at]
	if r.copies[at] = nil; l == nil || pick(r.t, "reload", true, false) {
		l = r.load(r.t)
	}
	err := r.take(l, pick(r.t, "step", likelySteps(l.Phase)...))
	switch {
	case err == nil:
		r.copies[at] = l
	case !errors.Is(err, storage.ErrStale) && !errors.Is(err, ErrWrongPhase) && !errors.Is(err, ErrUnverified) && !errors.Is(err, ErrTryAgain):
		r.t.Fatalf("a step failed: %v", err)
	}
	r.checkStored()
}

// likelySteps has every step, and more often those that lead on.
func likelySteps(phase Phase) []string {
	onward := map[Phase]string{Choosing: "start", Failed: "start", Away: "return", Waiting: "poll", Approved: "finish", Issued: "redeem", Redeemed: "redeem"}[phase]
	return append(slices.Repeat([]string{onward}, 10), "start", "return", "poll", "finish", "redeem", "reissue", "choose", "extend", "disown", "end", "expire")
}

func (r *race) take(l *Login, step string) (err error) {
	ctx := r.t.Context()
	switch step {
	case "start":
		_, err = l.Start(ctx, Choice{Method: pick(r.t, "method", "away", "polled")})
	case "return":
		err = r.bringBack(l)
	case "poll":
		_, err = l.Poll(ctx)
	case "finish":
		err = r.finish(l)
	case "redeem":
		r.redeem(l)
	case "reissue":
		var code string
		if code, err = l.Reissue(ctx); err == nil {
			r.codes = append(r.codes, code)
		}
	case "choose":
		err = l.Choose(ctx)
	case "extend":
		err = l.Extend(ctx)
	case "disown":
		err = l.Disown(ctx)
	case "end":
		err = l.Refuse(ctx)
	case "expire":
		if l.Open() {
			l.setDeadline(now())
			err = l.commit(ctx)
		}
	}
	return err
}

func (r *race) bringBack(l *Login) error {
	own := pick(r.t, "own browser", true, false)
	result, err := l.Return(r.t.Context(), upstream.Return{}, Bearer{Own: own})
	switch {
	case err != nil || l.Phase != Approved && l.Phase != Issued:
		return err
	case own && (len(r.codes) > 0 || l.Grant.AMR != string(approved)):
		r.t.Fatalf("a return gave code %d, for the answer %q", len(r.codes)+1, l.Grant.AMR)
	case own:
		r.codes = append(r.codes, result.Code)
		return nil
	case result.Carrier == "" || result.Code != "":
		r.t.Fatalf("a stranger brought an identity, and got %+v", result)
	}
	r.carriers[l.Attempt.Identity.UserID] = result.Carrier
	return nil
}

func (r *race) finish(l *Login) error {
	var identity upstream.Identity
	if l.Attempt != nil && l.Attempt.Identity != nil {
		identity = *l.Attempt.Identity
	}
	needed := r.carriers[identity.UserID]
	carrier := pick(r.t, "carrier", needed, "", "another")
	result, err := l.Finish(r.t.Context(), Bearer{Own: true, Carrier: carrier})
	switch {
	case err != nil:
		return err
	case len(r.codes) > 0:
		r.t.Fatalf("the login finished twice")
	case identity.AMR != string(approved):
		r.t.Fatalf("a code was given for the answer %q", identity.AMR)
	case needed != "" && carrier != needed:
		r.t.Fatalf("a code was given to another browser than brought the identity")
	}
	r.codes = append(r.codes, result.Code)
	return nil
}

func (r *race) redeem(l *Login) {
	if len(r.codes) == 0 {
		return
	}
	at := rapid.IntRange(0, len(r.codes)-1).Draw(r.t, "code")
	live := at == len(r.codes)-1 && !r.redeemed
	tokens, err := r.Redeem(r.t.Context(), r.view, l.Client, r.codes[at], redirectURI, "", "")
	if fault, refused := oauth.ErrorIn(err); live && err != nil || !live && (!refused || fault.Code != oauth.InvalidGrant) {
		r.t.Fatalf("code %d of %d, redeemed before: %v, gives %v", at+1, len(r.codes), r.redeemed, err)
	}
	if r.redeemed = r.redeemed || live; live && tokens.Grant.Subject != r.view.Vault.Subject(upstream.NumberKey(rightPerson()), "") {
		r.t.Fatalf("the tokens are for someone else")
	}
}

func (r *race) checkStored() {
	l := r.load(r.t)
	// This is apart from the table of transitions, so that a wrong entry there is seen.
	next := map[Phase][]Phase{Ended: {Refused}, Refused: {}, Issued: {Redeemed}, Redeemed: {Revoked}, Revoked: {}}
	if allowed, closed := next[r.stage]; closed && l.Phase != r.stage && !slices.Contains(allowed, l.Phase) || l.Phase == Starting {
		r.t.Fatalf("the phase went from %s to %s", r.stage, l.Phase)
	}
	r.stage = l.Phase
	if given := len(r.codes) > 0; given != (l.Code.Hash != nil) || given && !seal.Matches(l.Code.Hash, r.codes[len(r.codes)-1]) {
		r.t.Fatalf("the stored code is not the last of the %d that were given", len(r.codes))
	}

	recorded, attempts := map[string]string{}, 0
	assert.Check(r.t, r.Store.EachAuditRecord(r.t.Context(), storage.AuditFilter{ClientID: l.Client.ID, Since: l.Started}, func(record storage.AuditRecord) error {
		if recorded[record.ID] = record.Outcome; record.Method != "" {
			attempts++
		}
		return nil
	}))
	want := ""
	switch {
	case l.Grant != nil:
		want = audit.Success
	case l.Attempt != nil:
		want = string(l.Attempt.Failure)
	case !l.Open():
		want = string(l.Outcome)
	}
	if recorded[l.Txn] != want || r.observed != len(recorded) {
		r.t.Fatalf("the attempt stands at %q, but %v are recorded and %d counted", want, recorded, r.observed)
	}
	// Every attempt leaves one record, also when it is thrown away.
	if l.underWay() {
		attempts++
	}
	if attempts != r.started {
		r.t.Fatalf("%d attempts were started, but %v are recorded and the login is %s", r.started, recorded, l.Phase)
	}
}

// checkOrders fails if an order is left that nobody will poll: it would get in the way of the person's next.
func (r *race) checkOrders() {
	l := r.load(r.t)
	for order := range r.live {
		if l.Attempt == nil || string(l.Attempt.State) != order {
			r.t.Fatalf("%s lives on, but is not the login's", order)
		}
	}
}
