package protocol

import (
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
)

func TestAReplicaSeesWhatAnotherHasDoneToALogin(t *testing.T) {
	w := start(t, harness.Options{Clients: harness.Client(harness.ClientID, "session_lifetime: 30m")})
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
		l.browser.Post(approved.Form("form#response")).Expect("failure/unverified")
	})
	t.Run("an attempt that was begun elsewhere finishes here", func(t *testing.T) {
		l, _, elsewhere := leave(t)
		w.finish(t, l, l.browser.Get(elsewhere).Click("#retry"))
	})
	for _, method := range []string{"eapi-bankid", "bankid-redirect"} {
		t.Run("a return that was taken elsewhere changes nothing here, with "+method, func(t *testing.T) {
			l := w.begin(t, method)
			detour := &detour{from: w.URL, to: other.URL}
			l.browser.Client.Transport = detour
			w.finish(t, l, l.page)

			before := w.calls(t, control.Signicat, "get")
			detour.repeat(l.browser).Expect("notice/finished")
			if calls := w.calls(t, control.Signicat, "get") - before; calls != 0 {
				t.Errorf("Signicat was asked %d more times", calls)
			}
			silent := w.beginIn(l.browser, method, "prompt", "none")
			if answer := silent.AuthResponse(t, silent.page); !answer.Has("code") {
				t.Errorf("the session is gone: %v", answer)
			}
		})
	}
}

// A detour takes the first return from an upstream to another replica, and can repeat it as it was.
type detour struct {
	from, to string
	target   string
	form     url.Values
}

func (d *detour) RoundTrip(r *http.Request) (*http.Response, error) {
	if d.target != "" || !strings.HasPrefix(r.URL.String(), d.from+"/callback/") {
		return http.DefaultTransport.RoundTrip(r)
	}
	d.target, r = r.URL.String(), r.Clone(r.Context())
	r.URL.Host = strings.TrimPrefix(d.to, "http://")
	if r.Method == http.MethodPost {
		if err := r.ParseForm(); err != nil {
			return nil, err
		}
		d.form, r.Body = r.PostForm, io.NopCloser(strings.NewReader(r.PostForm.Encode()))
	}
	return http.DefaultTransport.RoundTrip(r)
}

func (d *detour) repeat(browser *harness.Browser) *harness.Page {
	if d.form != nil {
		return browser.Post(d.target, d.form)
	}
	return browser.Get(d.target)
}
