package protocol

import (
	"strings"
	"testing"
	"time"

	"golang.org/x/oauth2"

	"portvakt/e2e/internal/harness"
)

func TestARefusedCodeHasOneCauseInTheLog(t *testing.T) {
	const bare = "http://127.0.0.1:9"
	w := start(t, harness.Options{Clients: harness.Client("other", "redirect_uris: ['"+bare+"/cb?tenant=1']") +
		harness.Client(harness.ClientID, "redirect_uris: ["+harness.RedirectURI+", "+bare+"]")})
	logged := func(text string) {
		t.Helper()
		for deadline := time.Now().Add(10 * time.Second); !strings.Contains(w.Log(), text); time.Sleep(10 * time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatalf("the log lacks %q", text)
			}
		}
	}
	logged("has a query, which some libraries drop")
	form := w.redemption(t, "redirect_uri", bare)
	code := form.Get("code")
	for cause, change := range map[string][]string{
		"redirect_uri is not that of":  {"redirect_uri", bare + "//"},
		"code_verifier is missing":     {"code_verifier", ""},
		"code_verifier does not match": {"code_verifier", oauth2.GenerateVerifier()},
		"not the one that its login":   {"code", code[:len(code)-8] + "AAAAAAAA"},
		"belongs to no login":          {"code", "unknown"},
	} {
		reply := w.app.Post(t, "/token", changed(form, change...))
		wantError(t, reply, 400, "invalid_grant")
		want(t, "the sender is told the cause", strings.Contains(reply.Text("error_description"), cause), false)
		logged(cause)
	}
	wantError(t, w.App(t, "other").Post(t, "/token", form), 400, "invalid_grant")
	logged("issued to another client")
	want(t, "the status with a slash", w.app.Post(t, "/token", changed(form, "redirect_uri", bare+"/")).Status, 200)
}
