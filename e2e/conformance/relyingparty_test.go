package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"portvakt/internal/testonly/assert"
)

// runAsClient runs one module that the fake suite says has passed. That suite's discovery names another issuer.
func runAsClient(t *testing.T, planID, moduleName string) (output string, ok bool, suite *fakeSuite) {
	suite = newFakeSuite(t, nil, moduleEnd{moduleName, "FINISHED", "PASSED", ""})
	output, ok = runCommand(t, "-suite", suite.URL, "-op", os.Getenv("OP_TEST_BINARY"), "-dir", t.TempDir(),
		"-plans", planID, "-modules", moduleName)
	return output, ok, suite
}

func TestAModulePassesOnlyIfTheLoginEndsAsExpected(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		plan, module string
		ok           bool
		say          string
	}{
		{"rp-keys", "oidcc-client-test-discovery-issuer-mismatch", true, "| 1 | 1 | 0 | 0 | 0 | 0 |"},
		{"rp-basic", "oidcc-client-test-nonce-invalid", false, `not with the cause \"nonce`},
		{"rp-config", "oidcc-client-test-discovery-openid-config", false, "op check"},
		{"rp-basic", "oidcc-client-test-distributed-claims", true, "| 1 | 0 | 0 | 0 | 1 | 0 |"},
	} {
		t.Run(c.module, func(t *testing.T) {
			t.Parallel()
			output, ok, _ := runAsClient(t, c.plan, c.module)
			assert.Same(t, "success", ok, c.ok)
			wantParts(t, output, c.say)
		})
	}
}

func TestAFederationPlanNeedsALoginAndStopsItsAnchor(t *testing.T) {
	t.Parallel()
	output, ok, suite := runAsClient(t, "rp-federation", anchorModule)
	assert.Same(t, "success", ok, false)
	wantParts(t, output, errNoCode.Error())
	suite.mu.Lock()
	defer suite.mu.Unlock()
	assert.Same(t, "the stopped tests", suite.stopped, []string{anchorModule})
}

func TestALoginThatShouldBeRefusedMustGiveNoCode(t *testing.T) {
	t.Parallel()
	credulous := httptest.NewTLSServer(http.RedirectHandler(applicationURI+"?code=code", http.StatusSeeOther))
	defer credulous.Close()
	run := relyingPartyRun{
		runner:       runner{api: assert.Must(newSuite(credulous.URL, "", false))},
		registration: &registration{portvaktURL: credulous.URL},
	}
	assert.Check(t, run.logIn(t.Context()))
	wantParts(t, fmt.Sprint(run.expectRefusal(t.Context(), "", "")), "should have been refused")
}

func TestASuitesCertificateMustNameItsHost(t *testing.T) {
	t.Parallel()
	// The certificate of a test server names 127.0.0.1, and not localhost.
	address := strings.Replace(newFakeSuite(t, nil).URL, "127.0.0.1", "localhost", 1)
	_, err := assert.Must(newSuite(address, "", false)).certificate(t.Context())
	wantParts(t, fmt.Sprint(err), "localhost as a subject alternative name")
}
