package protocol

import (
	"strings"
	"testing"

	"portvakt/internal/testenv/harness"
)

// A replica remembers the logins that it has sent away, and must never act on that where the database says otherwise.
func TestAReplicaDoesNotTrustItsMemoryOfALogin(t *testing.T) {
	w := start(t, harness.Options{})
	other := w.NewReplica()
	other.Start()
	// leave returns an approved response, not yet brought back, and the login's page at the other replica.
	leave := func(t *testing.T) (l *login, approved *harness.Page, elsewhere string) {
		l = w.begin(t, "eapi-bankid")
		approved = l.page.Click("#approve")
		target, _ := approved.Form("form#response")
		return l, approved, strings.Replace(pageOf(target), w.URL, other.URL, 1)
	}

	t.Run("a login that was cancelled elsewhere gives no code", func(t *testing.T) {
		l, approved, elsewhere := leave(t)
		l.refused(t, l.browser.Get(elsewhere).Click("#cancel"), "access_denied")
		l.browser.Post(approved.Form("form#response")).Expect("notice/ended")
	})
	t.Run("an attempt that was replaced elsewhere gives no code", func(t *testing.T) {
		l, approved, elsewhere := leave(t)
		l.browser.Get(elsewhere).Click("#retry")
		l.browser.Post(approved.Form("form#response")).Expect("away")
	})
	t.Run("an attempt that was begun elsewhere finishes here", func(t *testing.T) {
		l, _, elsewhere := leave(t)
		w.finish(t, l, l.browser.Get(elsewhere).Click("#retry"))
	})
}
