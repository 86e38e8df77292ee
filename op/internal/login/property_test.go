package login

import (
	"errors"
	"flag"
	"maps"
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
	stage    storage.Stage
	// finished has the outcome of each attempt that has been seen to end, by its txn.
	finished map[string]string
	// held is the txn of the last identity that was seen to wait.
	held string
}

func TestRivalsCannotBreakALogin(t *testing.T) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		assert.Check(t, seed.Set("1"))
	}
	newRig, reached := rigs(t), map[storage.Stage]int{}
	rapid.Check(t, func(t *rapid.T) {
		r := &race{rig: newRig(t), t: t, carriers: map[string]string{}, stage: storage.Pending, finished: map[string]string{}}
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
	if t.Log(reached); !t.Failed() && (reached[storage.Ended] == 0 || reached[storage.Revoked] == 0) {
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
	err := r.take(l, pick(r.t, "step", likelySteps(l.Phase())...))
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
	onward := map[Phase]string{Choosing: "start", Failed: "start", Away: "return", Waiting: "poll", Approved: "finish", Issued: "redeem", Done: "redeem"}[phase]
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
		err = l.End(ctx)
	case "expire":
		if l.open() {
			l.setDeadline(now())
			err = l.save(ctx)
		}
	}
	return err
}

func (r *race) bringBack(l *Login) error {
	own := pick(r.t, "own browser", true, false)
	carrier, err := l.Return(r.t.Context(), upstream.Return{}, own)
	switch {
	case err != nil || l.Phase() != Approved:
		return err
	case own:
		return r.finish(l)
	case carrier == "":
		r.t.Fatalf("a stranger brought an identity, and got no secret")
	}
	r.carriers[l.Attempt.Identity.UserID] = carrier
	return nil
}

func (r *race) finish(l *Login) error {
	var identity upstream.Identity
	if l.Attempt != nil && l.Attempt.Identity != nil {
		identity = *l.Attempt.Identity
	}
	needed := r.carriers[identity.UserID]
	carrier := pick(r.t, "carrier", needed, "", "another")
	result, err := l.Finish(r.t.Context(), carrier)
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
	tokens, err := r.Redeem(r.t.Context(), r.view, l.Client, r.codes[at], redirectURI, "")
	if fault, refused := oauth.ErrorIn(err); live && err != nil || !live && (!refused || fault.Code != oauth.InvalidGrant) {
		r.t.Fatalf("code %d of %d, redeemed before: %v, gives %v", at+1, len(r.codes), r.redeemed, err)
	}
	if r.redeemed = r.redeemed || live; live && tokens.Grant.Subject != r.view.Vault.Subject(upstream.NumberKey(rightPerson()), "") {
		r.t.Fatalf("the tokens are for someone else")
	}
}

func (r *race) checkStored() {
	l := r.load(r.t)
	next := map[storage.Stage][]storage.Stage{storage.Pending: {storage.Ended, storage.Issued}, storage.Issued: {storage.Redeemed}, storage.Redeemed: {storage.Revoked}}
	if l.row.Stage != r.stage && !slices.Contains(next[r.stage], l.row.Stage) {
		r.t.Fatalf("the stage went from %s to %s", r.stage, l.row.Stage)
	}
	r.stage = l.row.Stage
	if given := len(r.codes) > 0; given != (l.row.Code.Hash != nil) || given && !seal.Matches(l.row.Code.Hash, r.codes[len(r.codes)-1]) {
		r.t.Fatalf("the stored code is not the last of the %d that were given", len(r.codes))
	}

	outcome := map[Phase]string{Ended: string(l.Outcome), Issued: audit.Success, Done: audit.Success}[l.Phase()]
	if l.Phase() == Failed {
		outcome = string(l.Attempt.Failure)
	}
	if outcome != "" && r.finished[l.Txn] == "" {
		r.finished[l.Txn] = outcome
	}
	// An identity that was verified leaves a record, also when it is thrown away.
	if r.held != "" && r.finished[r.held] == "" && (l.Txn != r.held || l.Attempt == nil || l.Attempt.Identity == nil) {
		r.finished[r.held] = string(upstream.WrongBrowser)
	}
	if l.Phase() == Approved {
		r.held = l.Txn
	}
	recorded := map[string]string{}
	assert.Check(r.t, r.Store.EachAuditRecord(r.t.Context(), storage.AuditFilter{ClientID: l.Client.ID, Since: l.Started}, func(record storage.AuditRecord) error {
		recorded[record.ID] = record.Outcome
		return nil
	}))
	if !maps.Equal(recorded, r.finished) || r.observed != len(recorded) {
		r.t.Fatalf("%v finished, but %v are recorded and %d counted", r.finished, recorded, r.observed)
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
