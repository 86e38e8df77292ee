package protocol

import (
	"context"
	"net/url"
	"sync"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

func TestAFullReplicaFinishesItsLoginsAndRecovers(t *testing.T) {
	w := start(t, harness.Options{Settings: "capacity: 1", Clients: harness.Client(harness.ClientID, "grant_types: [authorization_code, ciba]")})
	waiting := w.begin(t, "bankid-direct")
	address := waiting.page.Expect("wait").URL.String()
	ctx, closeTab := context.WithCancel(t.Context())
	var tabs sync.WaitGroup
	defer tabs.Wait()
	defer closeTab()
	for range 3 {
		tabs.Go(func() {
			for ; ctx.Err() == nil; time.Sleep(100 * time.Millisecond) {
				if err := harness.Try(func(t harness.T) { stateOf(t, waiting.browser, address) }); err != nil {
					t.Error(err)
				}
			}
		})
	}
	// By now only its polls can be holding its place.
	time.Sleep(3 * time.Second)

	newcomer := w.begin(t, "freja")
	page := newcomer.page.Expect("notice/busy")
	want(t, "the refusal", []any{page.Status, page.Header.Get("Retry-After"), page.Has("#retry")}, "[503 2 true]")
	newcomer.refused(t, page.Click("#home"), "temporarily_unavailable")
	silent := w.begin(t, "freja", "prompt", "none")
	silent.refused(t, silent.page, "temporarily_unavailable")
	wantError(t, w.app.Post(t, "/backchannel", url.Values{"scope": {"openid"}, "login_hint": {defaultNumber}}), 503, "temporarily_unavailable")

	request := w.app.Request("acr_values", "method:freja")
	pushed := &login{Request: request, browser: w.browser(t)}
	uri := w.app.Post(t, "/par", request.Params).Text("request_uri")
	pushed.page = pushed.browser.Get(w.Issuer + "/authorize?" + url.Values{"client_id": {harness.ClientID}, "request_uri": {uri}}.Encode()).Expect("notice/busy")
	pushed.refused(t, pushed.page.Click("#home"), "temporarily_unavailable")

	want(t, "people, capacity and refusals", []float64{w.Metric("op_people"), w.Metric("op_people_max"), w.Metric("op_turned_away_total")}, "[1 1 4]")
	var logins int
	if err := harness.OpenSQL(t, w.Database).QueryRow("SELECT count(*) FROM logins").Scan(&logins); err != nil || logins != 1 {
		t.Errorf("%d logins are stored: %v", logins, err)
	}
	wantIn(t, "the log", w.Log(), `"setting":"capacity"`)

	// Whoever is in may start a new order too.
	again := waiting.page.Click("#switch-device").Expect("wait")
	closeTab()
	tabs.Wait()
	w.finish(t, waiting, again)

	for _, l := range []*login{newcomer, pushed} {
		harness.Eventually(t, "room", func() bool { return w.Metric("op_people") == 0 })
		w.finish(t, l, l.page.Click("#retry"))
	}
}

func TestAPlaceIsKeptForWhoeverChoosesAMethod(t *testing.T) {
	w := start(t, harness.Options{Settings: "capacity: 1"})
	request := w.app.Request()
	choice := w.browser(t).Get(request.URL()).Expect("choose")
	w.begin(t, "freja").page.Expect("notice/busy")
	request.Finish(t, w.Approve(t, choice.Click("[data-method=freja]"), "default"))
}

func TestARequestThatCannotStartHoldsNoPlace(t *testing.T) {
	w := start(t, harness.Options{Settings: "capacity: 4"})
	visitor := w.begin(t, "freja").browser
	harness.Eventually(t, "room", func() bool { return w.Metric("op_people") == 0 })
	// Its answer takes three seconds, since it could be the second half of a double click.
	unknown := url.Values{"client_id": {harness.ClientID}, "request_uri": {"urn:ietf:params:oauth:request_uri:unknown"}}
	var asking sync.WaitGroup
	defer asking.Wait()
	asking.Go(func() { visitor.Get(w.Issuer + "/authorize?" + unknown.Encode()) })
	time.Sleep(500 * time.Millisecond)
	w.begin(t, "freja").page.Expect("wait")
}

func TestPeopleCountWhileTheDatabaseKeepsThemWaiting(t *testing.T) {
	w := start(t, harness.Options{})
	first, second := w.begin(t, "freja"), w.begin(t, "freja")
	harness.Eventually(t, "pages that do not ask to be forgotten", func() bool { return w.Metric("op_people") == 0 })

	lock, err := harness.OpenSQL(t, w.Database).Begin()
	assert.Check(t, err)
	var tabs sync.WaitGroup
	defer tabs.Wait()
	defer func() { assert.Check(t, lock.Rollback()) }()
	_, err = lock.Exec("LOCK TABLE logins")
	assert.Check(t, err)
	for _, l := range []*login{first, first, second} {
		tabs.Go(func() {
			if err := harness.Try(func(t harness.T) { stateOf(t, l.browser, l.page.URL.String()) }); err != nil {
				t.Error(err)
			}
		})
	}
	harness.Eventually(t, "two people", func() bool { return w.Metric("op_people") == 2 })
}
