package main

import (
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

// documentedPeople writes the manual's file of test people, and returns its path.
func documentedPeople(t *testing.T) string {
	t.Helper()
	manual := assert.Must(os.ReadFile("../../docs/reference/simulators.md"))
	path := filepath.Join(t.TempDir(), "people.yaml")
	assert.Check(t, os.WriteFile(path, []byte(find(t, "(?s)```yaml\n(people:.*?)```", string(manual))), 0o600))
	return path
}

// followAutomaticSteps does only what a browser does without the person.
// It submits a form that submits itself, and reloads the waiting page.
func (v *browser) followAutomaticSteps() *browser {
	v.t.Helper()
	for start := time.Now(); time.Since(start) < patience; {
		switch {
		case v.has(`id="response"`):
			v.submit(url.Values{})
		case v.has(`data-page="wait"`):
			time.Sleep(50 * time.Millisecond)
			v.readPage(v.client.Get(v.at.String()))
		default:
			return v
		}
	}
	v.t.Fatalf("nobody answers:\n%s", v.page)
	return nil
}

func TestTheSimulatorsApproveUnasked(t *testing.T) {
	t.Parallel()
	d := startDemo(t, "--port", "0", "--people", documentedPeople(t), "--approve-as", "customer")
	begin := func(method string) *browser { return d.open(d.value("Open") + "/login?method=" + method) }
	want := func(v *browser, number string) {
		t.Helper()
		if got := v.followAutomaticSteps().claim("nin"); got != number {
			t.Errorf("got %s, want %s", got, number)
		}
	}
	const customer, accents = "199001262386", "197902069272"

	for _, method := range []string{"bankid", "bankid-broker", "bankid-redirect", "bankid-eapi", "freja", "idfyed", "telia", "eapi-any", "bankid-oidc"} {
		want(begin(method), customer)
	}
	// A client that only follows redirects needs no second step.
	if v := begin("bankid"); v.claim("family_name") != "Kund" || v.claim("birthdate") != "1990-01-26" {
		t.Errorf("this is not the person in the file:\n%s", v.page)
	}

	named := begin("bankid-phone")
	named.submit(url.Values{"identifier": {accents}})
	want(named, accents)

	// If the person lacks the eID, the login is not approved as someone else.
	for method, sign := range map[string]string{"norbankid": `data-page="failure"`, "norbankid-eapi": "is not a test person who has norbankid"} {
		if v := begin(method).followAutomaticSteps(); !v.has(sign) {
			t.Errorf("%s did not fail:\n%s", method, v.page)
		}
	}

	simulators := control.NewClient(strings.TrimSuffix(d.value("Simulated phone"), "/phone"))
	if err := simulators.SetBehaviour(t.Context(), control.Behaviour{ApproveAs: "nobody"}); err == nil {
		t.Error("an unknown person was chosen")
	}
	assert.Check(t, simulators.SetBehaviour(t.Context(), control.Behaviour{ApproveAs: accents}))
	want(begin("bankid-redirect"), accents)
	assert.Check(t, simulators.Reset(t.Context()))
	want(begin("bankid-redirect"), customer)

	d.stop(os.Interrupt)
	find(t, `(could not be approved).*person=customer.*has none of the eIDs`, d.log.String())
}
