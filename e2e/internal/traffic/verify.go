package traffic

import (
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

var requestError = regexp.MustCompile(`"a request failed".*`)

// A login is the record of one login: a code that was handed out, and what became of it.
type login struct {
	method    string
	request   *harness.Request
	transport *retryTransport
	code      string
	tokens    *harness.Tokens
	// responseLost means that a token request used up the code, but its response never arrived.
	// That is no fault: a provider must not give tokens for one code twice.
	responseLost bool
}

// redeem exchanges the code of l for tokens.
func (tr *Traffic) redeem(t harness.T, l *login) {
	l.transport.retried = false
	err := harness.Try(func(t harness.T) { l.tokens = l.request.Exchange(t, l.code) })
	// A code that the database had lost would be unknown, not used.
	l.responseLost = err != nil && l.transport.retried && strings.Contains(err.Error(), "has been used before")
	if l.responseLost {
		return
	}
	if err != nil {
		t.Fatalf("a code that was handed out gives no tokens: %v", err)
	}
	if tr.inspect != nil {
		tr.inspect(t, l.tokens)
	}
}

// StopAndVerify lets the logins under way finish, and checks every login: no code or token was lost,
// no code gives tokens twice, the person has one sub, and each login has one audit record.
func (tr *Traffic) StopAndVerify() {
	t := tr.t
	t.Helper()
	tr.stop()
	assert.Check(t, tr.loginErr)
	if t.Failed() || len(tr.FailedRequests()) > 0 {
		// A failed test shows only the end of the log, which the replayed codes below will fill.
		t.Logf("the first replica's first errors: %s", requestError.FindAllString(tr.world.Log(), 3))
	}

	// recorded holds the method that the person chose, by the txn of each audit record.
	recorded := map[any]string{}
	subs := map[any]bool{}
	for _, record := range tr.world.AuditList("--client", clientID, "--outcome", "success") {
		recorded[record.Txn] = record.Method
		subs[record.Sub] = true
		if chosen, fellBack := strings.CutPrefix(record.Detail, "fallback for "); fellBack {
			recorded[record.Txn] = chosen
		}
	}
	if len(recorded) != len(tr.logins) {
		t.Errorf("%d logins finished, and the audit trail has %d", len(tr.logins), len(recorded))
	}
	lostResponses := 0
	for _, l := range tr.logins {
		if l.tokens == nil && !l.responseLost {
			tr.redeem(t, l)
		}
		if l.responseLost {
			lostResponses++
		} else {
			subs[l.tokens.Claims["sub"]] = true
			if txn := l.tokens.Claims["txn"]; recorded[txn] != l.method {
				t.Errorf("the login %v with %s has no audit record", txn, l.method)
			}
			if reply := tr.app.Userinfo(t, l.tokens.AccessToken); reply.Status != http.StatusOK {
				t.Errorf("an access token was lost: %d %s", reply.Status, reply.Body)
			}
		}
		again := tr.app.Post(t, "/token", url.Values{
			"grant_type": {"authorization_code"}, "code": {l.code},
			"redirect_uri": {harness.RedirectURI}, "code_verifier": {l.request.Verifier},
		})
		if again.Text("error") != "invalid_grant" {
			t.Errorf("a code that was redeemed gave %d %s", again.Status, again.Body)
		}
	}
	if len(subs) != 1 {
		t.Errorf("one person has the subs %v", subs)
	}
	t.Logf("%d logins, %d requests repeated, %d token answers lost", len(tr.logins), len(tr.FailedRequests()), lostResponses)
}
