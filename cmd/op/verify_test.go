package main

import (
	"net/netip"
	"os"
	"path/filepath"
	"testing"
	"time"

	"portvakt/internal/audit"
	"portvakt/internal/config"
	"portvakt/internal/simulator"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
)

func TestEvidenceVerifiesAfterItsMethodIsRemoved(t *testing.T) {
	t.Parallel()
	sim := assert.Must(simulator.Start(t.Context(), simulator.Options{Dir: t.TempDir()}))
	t.Cleanup(func() { sim.Close() })
	// Every configuration has all the simulated upstreams, but only these methods.
	load := func(methods string) *config.Config {
		path := filepath.Join(t.TempDir(), "op.yaml")
		text := "issuer: http://127.0.0.1:8080\ndatabase: op.db\nmaster_key: MDEyMzQ1Njc4OWFiY2RlZkdISUpLTE1OT1BRUlNUVVY=\n" +
			sim.Settings() + "methods: {" + methods + "}\n"
		assert.Check(t, os.WriteFile(path, []byte(text), 0o600))
		cfg, err := config.Load(path, newProgram(nil).host())
		assert.Check(t, err)
		return cfg
	}

	for name, other := range map[string]string{"bankid": "freja", "freja": "bankid"} {
		original := load("used: {upstream: " + name + "}")
		record := approvedRecord(t, sim, original.Methods["used"])
		forged := record
		forged.Signing = &upstream.Signing{Message: upstream.Message{Text: "I agree"}}

		for situation, cfg := range map[string]*config.Config{
			"the method is there":               original,
			"the upstream has another method":   load("renamed: {upstream: " + name + "}"),
			"the upstream has no method left":   load("unrelated: {upstream: " + other + "}"),
			"the name went to another upstream": load("used: {upstream: " + other + "}"),
		} {
			verifiers := assert.Must(upstreamVerifiers(cfg))
			if verdict, cause := checkEvidence(cfg, verifiers, record); verdict != audit.Verified {
				t.Errorf("%s, %s: got %s: %v", name, situation, verdict, cause)
			}
			verdict, _ := checkEvidence(cfg, verifiers, forged)
			assert.Same(t, name+", "+situation+": a login passed off as a signature", verdict, audit.Failed)
		}
	}
}

// approvedRecord logs in with method at the simulator, and returns what the audit trail would keep.
func approvedRecord(t *testing.T, sim *simulator.Simulator, method *config.Method) audit.Record {
	request := upstream.Request{
		Reference: audit.NewID(), Lifetime: time.Minute, Language: "sv",
		Address: netip.MustParseAddr("192.0.2.1"), Wants: upstream.WantEvidence | upstream.WantNumber,
	}
	_, state, err := method.Poller.Start(t.Context(), request)
	assert.Check(t, err)
	assert.Must(sim.Control.Act(t.Context(), control.Action{Do: control.Approve, Newest: true}))
	identity := assert.Must(method.Poller.Poll(t.Context(), state)).Identity

	var record audit.Record
	record.Txn = request.Reference
	record.Time = time.Now()
	record.Outcome = audit.Success
	record.Method = method.ID
	record.AMR = identity.AMR
	record.Person = &identity.Person
	record.UserID = identity.UserID
	record.Evidence = identity.Evidence
	return record
}
