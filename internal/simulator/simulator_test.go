package simulator_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/goccy/go-yaml"

	"portvakt/internal/simulator"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

func TestSettingsNameReusedCertificates(t *testing.T) {
	first := newFixture(t)
	second := newFixture(t)
	second.client = first.client
	equal(t, "the first client at the second start", second.initiate(personal, byQR).status, http.StatusOK)

	var settings struct {
		Upstreams map[string]struct{ Type, URL, CA string }
	}
	assert.Check(t, yaml.Unmarshal([]byte(second.Settings()), &settings))
	equal(t, "idfyed", settings.Upstreams["idfyed"].URL, second.URL+"/main-eapi/begin")
	equal(t, "freja", settings.Upstreams["freja"].CA, filepath.Join(certificates, "freja-root.pem"))
	equal(t, "signicat", settings.Upstreams["signicat"].Type, "signicat")
}

func TestStartOverwritesNothing(t *testing.T) {
	key := filepath.Join(t.TempDir(), "freja.key")
	assert.Check(t, os.WriteFile(key, []byte("mine"), 0o600))
	if _, err := simulator.Start(t.Context(), simulator.Options{Dir: filepath.Dir(key)}); err == nil {
		t.Error("it started in a folder with someone else's key")
	}
	equal(t, "key", string(assert.Must(os.ReadFile(key))), "mine")
}

func TestFaults(t *testing.T) {
	w := newFixture(t).withToken()
	inject := func(service string, kind control.FaultKind, calls int) {
		assert.Check(t, w.Control.Inject(t.Context(), control.Fault{Service: service, Kind: kind, Calls: calls}))
	}
	inject(control.Signicat, control.TooMany, 1)
	limited := w.create(qrFlow)
	equal(t, "429", limited.field("code")+" "+limited.header.Get("Retry-After"), "quota_usage_over_limit 1")
	equal(t, "after it", w.create(qrFlow).status, http.StatusOK)
	inject(control.Signicat, control.HTML, 0)
	contains(t, w.create(qrFlow).body+w.create(qrFlow).body, "</h1><!doctype html>")
	equal(t, "another service", w.initiate(personal, byQR).status, http.StatusOK)
	equal(t, "count", assert.Must(w.Control.Calls(t.Context()))[control.Signicat]["create"], 4)

	call := func(limit time.Duration) error {
		ctx, cancel := context.WithTimeout(t.Context(), limit)
		defer cancel()
		resp, err := w.client.Do(assert.Must(http.NewRequestWithContext(ctx, http.MethodPost, w.FrejaURL+personal+"cancel", nil)))
		if err != nil {
			return err
		}
		defer resp.Body.Close()
		_, err = io.CopyN(io.Discard, resp.Body, 2<<20)
		return err
	}
	inject(control.Freja, control.Huge, 1)
	assert.Check(t, call(time.Minute))
	inject(control.Freja, control.Reset, 1)
	if err := call(time.Minute); err == nil || !strings.Contains(err.Error(), "reset") {
		t.Errorf("reset: got %v", err)
	}
	inject(control.Freja, control.Hang, 0)
	if err := call(200 * time.Millisecond); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("hang: got %v", err)
	}

	assert.Check(t, w.Control.Reset(t.Context()))
	equal(t, "orders", len(assert.Must(w.Control.Orders(t.Context(), ""))), 0)
	equal(t, "mended", w.initiate(personal, byQR).status, http.StatusOK)
}

func TestAPIRefusesNonsense(t *testing.T) {
	w := newFixture(t)
	w.wantRefused(control.Action{Do: "bless", ID: "x"}, "use open")
	w.wantRefused(control.Action{Do: control.Approve}, "select the order")
	w.wantRefused(control.Action{Do: control.Approve, Person: "stranger"}, "no test person")
	if _, err := w.Control.Act(t.Context(), control.Action{Do: control.Approve, Newest: true}); !errors.Is(err, control.ErrNoOrder) {
		t.Errorf("no order: got %v", err)
	}
	if w.Control.Inject(t.Context(), control.Fault{Service: control.Freja, Operation: "create", Kind: control.Hang}) == nil {
		t.Error("a fault on an unknown operation was accepted")
	}
	req := assert.Must(http.NewRequestWithContext(t.Context(), http.MethodPost, w.URL+"/api/reset", nil))
	req.Header.Set("Sec-Fetch-Site", "cross-site")
	equal(t, "from another site", assert.Must(w.client.Do(req)).StatusCode, http.StatusForbidden)
}

func TestPhonePage(t *testing.T) {
	w := newFixture(t).withToken()
	created := w.create(strings.Replace(qrFlow, intention, b64("<b>Pay</b>"), 1))
	w.create(redirectFlow)
	w.advanceClock(time.Second)
	ref := w.initiate(personal, byQR).field("authRef")

	page := w.get(w.PhoneURL)
	contains(t, page.body, "&lt;b&gt;Pay&lt;/b&gt;")
	equal(t, "cards", strings.Join(hiddenFields(page)["id"], " "), ref+" "+created.field("id"))
	form := url.Values{"id": {created.field("id")}, "person": {"accents"}, "do": {"approve"}, "error_code": {"idp:sbid:timeout"}}
	equal(t, "approve", w.post(w.PhoneURL, form).status, http.StatusSeeOther)
	equal(t, "person", w.session(created).field("subject", "lastName"), "Person Två Åäö")
	contains(t, w.post(w.PhoneURL, form).body, "already SUCCESS")
}
