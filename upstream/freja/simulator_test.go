package freja

import (
	"encoding/base64"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"testing"
	"time"

	"portvakt/internal/settings"
	"portvakt/internal/simulator"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
)

// simulated holds the simulator and the test that uses it.
type simulated struct {
	*simulator.Simulator
	t *testing.T
}

// open returns a method of a new replica.
func (s simulated) open(methodSettings string) (upstream.Verifier, upstream.Method) {
	f := s.FrejaFiles
	root := assert.Must(settings.Parse("op.yaml", fmt.Sprintf("u: {url: %q, client_cert: %q, client_key: %q, ca: %q, signing_certs: [%q]}\nm: {%s}",
		s.FrejaURL, f.ClientCert, f.ClientKey, f.Root, f.SigningCert, methodSettings), os.LookupEnv))
	service := Open(root.Section("u"), upstream.Env{Log: slog.New(slog.DiscardHandler)})
	described := service.Method(root.Section("m"))
	assert.Check(s.t, root.Err())
	return service.(upstream.Verifier), described
}

// A startedOrder holds what Start returned, and the order's id in the simulator.
type startedOrder struct {
	progress upstream.Progress
	state    upstream.State
	id       string
	method   string
}

func (s simulated) begin(method string, req upstream.Request) startedOrder {
	s.t.Helper()
	_, m := s.open(method)
	progress, state, err := m.Poller.Start(s.t.Context(), req)
	assert.Check(s.t, err)
	return startedOrder{progress, state, assert.Must(readOrder(state)).AuthRef, method}
}

// answer acts in the app, and polls from another replica.
func (s simulated) answer(b startedOrder, action control.Action) (control.Order, *upstream.Identity, error) {
	s.t.Helper()
	action.ID = b.id
	order, err := s.Control.Act(s.t.Context(), action)
	assert.Check(s.t, err)
	_, m := s.open(b.method)
	progress, err := m.Poller.Poll(s.t.Context(), b.state)
	return order, progress.Identity, err
}

func toSign(text, data string) *upstream.Signing {
	return &upstream.Signing{Message: upstream.Message{Text: text}, Data: base64.StdEncoding.EncodeToString([]byte(data))}
}

func auditRecord(identity *upstream.Identity, signing *upstream.Signing) upstream.Kept {
	return upstream.Kept{Time: time.Now(), Evidence: identity.Evidence, Number: identity.Person.Number, UserID: identity.UserID, Signing: signing}
}

const contract = " I pay <b>*100 kr*</b> to Åsa & Co?\r\n\t😀 ~> "

var approve = control.Action{Do: control.Approve}

func TestAgainstTheSimulator(t *testing.T) {
	t.Parallel()
	sim := assert.Must(simulator.Start(t.Context(), simulator.Options{}))
	t.Cleanup(func() { assert.Check(t, sim.Close()) })
	for name, test := range map[string]func(*testing.T, simulated){
		"signing": signing, "the limits": signingAtTheLimits, "something else is signed": signingSomethingElse,
		"a required signer": requiredSigner, "an unknown signer": unknownRequiredSigner, "other ends": otherOutcomes,
		"stored evidence": storedEvidence, "no agreement on LOA_LEVEL": withoutLoALevel, "a lost reply": lostReplies,
	} {
		t.Run(name, func(t *testing.T) {
			assert.Check(t, sim.Control.Reset(t.Context()))
			test(t, simulated{sim, t})
		})
	}
}

func signing(t *testing.T, s simulated) {
	for method, req := range map[string]upstream.Request{
		"": {}, "level: basic": {}, "identify_by: email, face_confirmation: true": by("email", "ett@example.se"),
		orgIDSettings: {}, orgIDSettings + ", identify_by: org_id": by("org_id", "org-ett"),
	} {
		_, login, err := s.answer(s.begin(method, req), approve)
		assert.Check(t, err)
		for _, req.Sign = range []*upstream.Signing{toSign(contract, ""), toSign(contract, "\x00\xfb\xff hash")} {
			order, signer, err := s.answer(s.begin(method, req), approve)
			assert.Check(t, err)
			assert.Same(t, "the text in the app", order.Intention, contract)
			assert.Same(t, "the service", []bool{order.Signing, order.Organisation}, []bool{true, strings.HasPrefix(method, orgIDSettings)})
			assert.Same(t, "the signer", []any{signer.Key, signer.Level, signer.AMR}, []any{login.Key, login.Level, login.AMR})
			assert.Same(t, "the signature", string(assert.Must(base64.StdEncoding.DecodeString(signer.Evidence.Signature))), signer.Evidence.JWS)
			verifier, _ := s.open("")
			assert.Check(t, verifier.Verify(auditRecord(signer, req.Sign)))
		}
	}
}

func signingAtTheLimits(t *testing.T, s simulated) {
	req := upstream.Request{Sign: toSign(strings.Repeat("語", maxSignText), strings.Repeat("\xff", maxSignData))}
	b := s.begin("", req)
	if len(b.state) > 1000 {
		t.Errorf("the state has %d bytes", len(b.state))
	}
	_, _, err := s.answer(b, approve)
	assert.Check(t, err)
}

func signingSomethingElse(t *testing.T, s simulated) {
	for _, data := range []string{"", "hash"} {
		for _, tamper := range []string{control.TamperOtherText, control.TamperOtherData, control.TamperOtherLogin, control.TamperAltered} {
			_, _, err := s.answer(s.begin("", upstream.Request{Sign: toSign(contract, data)}), control.Action{Do: control.Approve, Tamper: tamper})
			expect(t, err, upstream.Unverified)
		}
	}
}

func requiredSigner(t *testing.T, s simulated) {
	for method, req := range map[string]upstream.Request{"": {}, "level: basic": {}, orgIDSettings: {}, "identify_by: nin": by("nin", testNumber)} {
		req.Sign, req.Lock = toSign(contract, "hash"), swedish(testNumber)
		b := s.begin(method, req)
		assert.Same(t, "a code that anyone could scan", b.progress.QR, "")
		if _, err := s.Control.Act(t.Context(), control.Action{Do: control.Open, ID: b.id, Person: "extended"}); err == nil || !strings.Contains(err.Error(), "someone else") {
			t.Errorf("{%s}: another person's app got %v", method, err)
		}
		_, signer, err := s.answer(b, approve)
		assert.Check(t, err)
		assert.Same(t, "the signer", signer.Person.Number, req.Lock)
	}
	b := s.begin("", upstream.Request{Sign: toSign(contract, ""), Lock: swedish(testNumber), SameDevice: true})
	assert.Same(t, "the link", b.progress.AppLink(upstream.Device{}), "frejaeid://")
	_, _, err := s.answer(b, control.Action{Do: control.Approve, Person: "accents", Force: true})
	expect(t, err, upstream.WrongPerson)
}

// Two signatures for a real person can be pending at once, so two for an unknown person must not conflict either.
func unknownRequiredSigner(t *testing.T, s simulated) {
	_, m := s.open("")
	for range 2 {
		_, state, err := m.Poller.Start(t.Context(), upstream.Request{Sign: toSign(contract, ""), Lock: swedish("191500722390")})
		assert.Check(t, err)
		assert.Same(t, "the stage", assert.Must(m.Poller.Poll(t.Context(), state)).Stage, upstream.Waiting)
		_, err = m.Poller.Poll(t.Context(), olderBy(state, approvalWindow))
		expect(t, err, upstream.Timeout)
	}
}

func otherOutcomes(t *testing.T, s simulated) {
	for _, method := range []string{"", orgIDSettings} {
		req := upstream.Request{Sign: toSign(contract, "")}
		for verb, want := range map[control.Verb]upstream.Reason{control.Open: "", control.Decline: upstream.Cancelled, control.Expire: upstream.Timeout} {
			_, _, err := s.answer(s.begin(method, req), control.Action{Do: verb})
			expect(t, err, want)
		}
		b := s.begin(method, req)
		_, m := s.open(method)
		assert.Check(t, m.Poller.Cancel(t.Context(), b.state))
		_, err := m.Poller.Poll(t.Context(), b.state)
		expect(t, err, upstream.Cancelled)
	}
}

func storedEvidence(t *testing.T, s simulated) {
	verifier, _ := s.open("")
	asked := toSign(contract, "hash")
	_, signer, err := s.answer(s.begin("", upstream.Request{Sign: asked}), approve)
	assert.Check(t, err)
	_, login, err := s.answer(s.begin("", upstream.Request{}), approve)
	assert.Check(t, err)
	assert.Check(t, verifier.Verify(auditRecord(login, nil)))
	for name, c := range map[string]struct {
		change func(*upstream.Kept)
		says   string
	}{
		"another text":      {func(k *upstream.Kept) { k.Signing = toSign(strings.TrimSpace(contract), "hash") }, "not what was asked"},
		"other data":        {func(k *upstream.Kept) { k.Signing = toSign(contract, "hasH") }, "not what was asked"},
		"no data":           {func(k *upstream.Kept) { k.Signing = toSign(contract, "") }, "not what was asked"},
		"kept as a login":   {func(k *upstream.Kept) { k.Signing = nil }, "is a login"},
		"a login's proof":   {func(k *upstream.Kept) { k.Evidence = login.Evidence }, "is a login"},
		"another number":    {func(k *upstream.Kept) { k.Number = swedish(otherNumber) }, "another person"},
		"another user":      {func(k *upstream.Kept) { k.UserID = "RP1" }, "another person"},
		"another day":       {func(k *upstream.Kept) { k.Time = k.Time.AddDate(0, 0, 2) }, "timestamp"},
		"another signature": {func(k *upstream.Kept) { k.Evidence.Signature = "AAAA" }, "does not belong"},
		"a changed JWS":     {func(k *upstream.Kept) { k.Evidence.JWS = strings.Replace(k.Evidence.JWS, ".eyJ", ".eyK", 1) }, "is wrong"},
		"not Freja's":       {func(k *upstream.Kept) { k.Evidence.JWS = "" }, upstream.ErrOtherEvidence.Error()},
	} {
		kept := auditRecord(signer, asked)
		c.change(&kept)
		if err := verifier.Verify(kept); err == nil || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	if err := newFakeServer(t).open("").service.Verify(auditRecord(signer, asked)); !errors.Is(err, upstream.ErrNoTrust) {
		t.Errorf("with other signing_certs: got %v", err)
	}
}

func withoutLoALevel(t *testing.T, s simulated) {
	assert.Check(t, s.Control.SetBehaviour(t.Context(), control.Behaviour{FrejaRefusesLoALevel: true}))
	for method, want := range map[string]upstream.Level{"": 3, "level: extended": 3, orgIDSettings: 2, orgIDSettings + ", level: plus": 3} {
		_, got, err := s.answer(s.begin(method, upstream.Request{Wants: ^upstream.Wants(0)}), approve)
		assert.Check(t, err)
		assert.Same(t, "the level of {"+method+"}", got.Level, want)
	}
	_, m := s.open("attributes: [LOA_LEVEL]")
	if _, _, err := m.Poller.Start(t.Context(), upstream.Request{}); !hasCode(err, 2002) {
		t.Errorf("got %v", err)
	}
}

// Each reply is lost on a kept-alive connection, which is the only case in which a call is repeated.
func lostReplies(t *testing.T, s simulated) {
	loseNext := func() {
		assert.Check(t, s.Control.Inject(t.Context(), control.Fault{Service: control.Freja, Kind: control.DropReply, Calls: 1}))
	}
	_, m := s.open("")
	start := func(req upstream.Request) (upstream.State, error) {
		_, state, err := m.Poller.Start(t.Context(), req)
		return state, err
	}
	for name, call := range map[string]func(upstream.State) error{
		"init":         func(upstream.State) error { _, err := start(upstream.Request{}); return err },
		"getOneResult": func(state upstream.State) error { _, err := m.Poller.Poll(t.Context(), state); return err },
		"cancel":       func(state upstream.State) error { return m.Poller.Cancel(t.Context(), state) },
	} {
		state := assert.Must(start(upstream.Request{}))
		loseNext()
		if err := call(state); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}

	assert.Must(start(upstream.Request{}))
	assert.Check(t, s.Control.Reset(t.Context()))
	loseNext()
	_, err := start(upstream.Request{Sign: toSign(contract, ""), Lock: swedish(testNumber)})
	expect(t, err, upstream.Unavailable)
	assert.Same(t, "pushes", len(assert.Must(s.Control.Orders(t.Context(), control.Freja))), 1)
}
