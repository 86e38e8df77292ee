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

// A login is one line of the ledger: a code that was handed out, and what became of it.
type login struct {
	method    string
	request   *harness.Request
	transport *persistent
	code      string
	tokens    *harness.Tokens
	// unseen is a code that was spent by a request whose answer was lost. No provider may answer it twice.
	unseen bool
}

func (tr *Traffic) redeem(t harness.T, l *login) {
	l.transport.repeated = false
	err := harness.Try(func(t harness.T) { l.tokens = l.request.Exchange(t, l.code) })
	// A code that the database had lost would be unknown, not used.
	if l.unseen = err != nil && l.transport.repeated && strings.Contains(err.Error(), "has been used before"); l.unseen {
		return
	}
	if err != nil {
		t.Fatalf("a code that was handed out gives no tokens: %v", err)
	}
	if tr.inspect != nil {
		tr.inspect(t, l.tokens)
	}
}

// Settle lets the logins under way finish, and checks the ledger: no code or token was lost, no code gives tokens twice,
// the person has one sub, and each login has one audit record.
func (tr *Traffic) Settle() {
	t := tr.t
	t.Helper()
	tr.stop()
	assert.Check(t, tr.broken)
	if t.Failed() || len(tr.Refusals()) > 0 {
		// The replays below will push these out of the log's end.
		t.Logf("the first replica's first errors: %s", requestError.FindAllString(tr.world.Log(), 3))
	}

	recorded := map[any]string{}
	subs := map[any]bool{}
	for _, record := range tr.world.AuditList("--client", clientID, "--outcome", "success") {
		recorded[record.Txn], subs[record.Sub] = record.Method, true
		if chosen, fellBack := strings.CutPrefix(record.Detail, "fallback for "); fellBack {
			recorded[record.Txn] = chosen
		}
	}
	if len(recorded) != len(tr.logins) {
		t.Errorf("%d logins finished, and the audit trail has %d", len(tr.logins), len(recorded))
	}
	unseen := 0
	for _, l := range tr.logins {
		if l.tokens == nil && !l.unseen {
			tr.redeem(t, l)
		}
		if l.unseen {
			unseen++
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
			"grant_type": {"authorization_code"}, "code": {l.code}, "redirect_uri": {harness.RedirectURI}, "code_verifier": {l.request.Verifier},
		})
		if again.Text("error") != "invalid_grant" {
			t.Errorf("a code that was redeemed gave %d %s", again.Status, again.Body)
		}
	}
	if len(subs) != 1 {
		t.Errorf("one person has the subs %v", subs)
	}
	t.Logf("%d logins, %d requests repeated, %d token answers lost", len(tr.logins), len(tr.Refusals()), unseen)
}
