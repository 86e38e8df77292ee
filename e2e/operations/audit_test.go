package operations

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/audit"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

const defaultNumber = "199001012385"

func TestAuditTrailAndMetricsAfterLogins(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, harness.Options{
		Clients: harness.Client(harness.ClientID, "session_lifetime: 30m", "grant_types: [authorization_code, refresh_token]"),
	})
	app, browser := w.App(t, harness.ClientID), harness.NewBrowser(t)
	start := func(method string) *harness.Page {
		return harness.NewBrowser(t).Get(app.Request("acr_values", "method:"+method).URL())
	}
	eapi := loginWith(t, w, app, browser, "eapi-bankid")
	reused := loginWith(t, w, app, browser, "eapi-bankid")
	bankID, freja := app.Login(t, "bankid", "default"), app.Login(t, "freja", "default")
	other := app.Login(t, "eapi-bankid", "accents")
	start("freja").Click("#cancel").Expect("application")
	assert.Check(t, w.Sim.Control.Inject(t.Context(), control.Fault{Service: control.Freja, Operation: "init", Kind: control.ServerError}))
	reference := start("freja").Expect("failure/unavailable").Find("#reference").Text()

	expectListed := func(t *testing.T, flags []string, want ...string) {
		t.Helper()
		var got []string
		for _, record := range w.AuditList(flags...) {
			got = append(got, record.Txn)
		}
		if !slices.Equal(got, want) {
			t.Errorf("op audit list %v gives %v, want %v", flags, got, want)
		}
	}

	t.Run("list", func(t *testing.T) {
		for _, spelling := range []string{defaultNumber, "900101-2385", "19900101-2385", "9001012385"} {
			expectListed(t, []string{"--person", spelling}, txnOf(eapi), txnOf(reused), txnOf(bankID), txnOf(freja))
		}
		expectListed(t, []string{"--sub", other.Claims["sub"].(string), "--since", "1h"}, txnOf(other))
		expectListed(t, []string{"--client", harness.ClientID, "--outcome", "unavailable"}, reference)
		expectListed(t, []string{"--until", "1h"})
		if !strings.Contains(w.Log(), `"txn":"`+reference+`"`) {
			t.Errorf("the reference %s of the error page is not in the log", reference)
		}
	})

	t.Run("show", func(t *testing.T) {
		for method, tokens := range map[string]*harness.Tokens{"eapi-bankid": eapi, "bankid": bankID, "freja": freja} {
			var r audit.Record
			w.OpJSON(&r, "audit", "show", txnOf(tokens))
			claims := tokens.Claims
			if r.Method != method || r.Outcome != "success" || r.Client != harness.ClientID || r.Address != "127.0.0.1" ||
				r.Sub != claims["sub"] || r.ACR != claims["acr"] || r.AMR != claims["amr"].([]any)[0] {
				t.Errorf("the record %+v does not match the token %v", r, claims)
			}
			if r.Person == nil || r.Person.Number.Value != defaultNumber || r.Evidence.Signature+r.Evidence.JWS == "" {
				t.Errorf("the record of %s lacks the person or the proof: %+v", method, r)
			}
		}
	})

	t.Run("metrics", func(t *testing.T) {
		for _, c := range []struct {
			name, labels string
			want         float64
		}{
			{"op_logins_total", "", 7},
			{"op_logins_total", `client="shop",method="eapi-bankid",outcome="success"`, 2},
			{"op_logins_total", `client="shop",method="eapi-bankid",outcome="session"`, 1},
			{"op_logins_total", `client="shop",method="bankid",outcome="success"`, 1},
			{"op_logins_total", `client="shop",method="freja",outcome="success"`, 1},
			{"op_logins_total", `client="shop",method="freja",outcome="cancelled"`, 1},
			{"op_logins_total", `client="shop",method="freja",outcome="unavailable"`, 1},
			{"op_login_duration_seconds_count", "", 7},
			{"op_upstream_errors_total", "", 1},
			{"op_upstream_errors_total", `upstream="freja"`, 1},
			{"op_http_requests_total", `route="token",status="200"`, 5},
			{"op_http_request_duration_seconds_count", `route="authorize"`, 7},
			{"op_db_up", "", 1},
			{"op_db_connections_max", "", 16},
		} {
			if got := w.Metric(c.name, c.labels); got != c.want {
				t.Errorf("%s{%s} is %v, want %v", c.name, c.labels, got, c.want)
			}
		}
		calls, err := w.Sim.Control.Calls(t.Context())
		assert.Check(t, err)
		for _, service := range []string{control.Freja, control.Signicat} {
			received := 0
			for _, count := range calls[service] {
				received += count
			}
			if got := w.Metric("op_upstream_duration_seconds_count", `upstream="`+service+`"`); got != float64(received) {
				t.Errorf("the metrics count %v calls to %s, which received %d", got, service, received)
			}
		}

		const marker = "fromarequest"
		browser.Get(w.Issuer + "/" + marker)
		browser.Get(w.Issuer + "/login/" + marker)
		browser.Get(app.Request("client_id", marker).URL())
		browser.Get(app.Request("acr_values", "method:"+marker).URL())
		if _, text := w.AdminGet("/metrics"); strings.Contains(text, marker) {
			t.Error("a label takes its value from a request")
		}
		if status := browser.Get(w.Issuer + "/metrics").Status; status != http.StatusNotFound {
			t.Errorf("/metrics answers %d on the public listener", status)
		}
	})

	t.Run("erase", func(t *testing.T) {
		w.Op("audit", "erase", "--person", "900101-2385")
		expectListed(t, []string{"--person", defaultNumber})
		expectListed(t, []string{"--outcome", "success"}, txnOf(other))
		if dump := pgDump(t, w.Database); strings.Contains(dump, eapi.Claims["sub"].(string)) || !strings.Contains(dump, other.Claims["sub"].(string)) {
			t.Error("want only the erased person's sub gone from the database")
		}
		if app.Userinfo(t, freja.AccessToken).Status != http.StatusUnauthorized || refresh(t, app, eapi.RefreshToken).Text("error") != "invalid_grant" {
			t.Error("the erased person's tokens still work")
		}
		if page := browser.Get(app.Request("prompt", "none").URL()); page.Response.Get("error") != "login_required" {
			t.Errorf("the erased person's session gives %v", page.Response)
		}
		if reply := app.Userinfo(t, other.AccessToken); reply.Status != http.StatusOK {
			t.Errorf("another person's token gives %s", reply.Body)
		}
	})
}

func TestALoginThatCannotBeRecordedGivesNoCodeAndIsFoundInTheLog(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, harness.Options{})
	db := harness.OpenSQL(t, w.Database)
	_, err := db.Exec("ALTER TABLE audit ADD CONSTRAINT no_logins CHECK (kind <> 'login')")
	assert.Check(t, err)
	request := w.App(t, harness.ClientID).Request("acr_values", "method:eapi-bankid")
	page := w.Approve(t, harness.NewBrowser(t).Get(request.URL()), "default")
	reference := page.Find("#reference").Text()
	if page.Status != http.StatusServiceUnavailable || reference == "" {
		t.Fatalf("want 503 with a reference, got %s", page)
	}
	harness.Eventually(t, "the reference in the log", func() bool {
		return strings.Contains(w.Log(), `"msg":"a request failed","txn":"`+reference+`"`)
	})

	_, err = db.Exec("ALTER TABLE audit DROP CONSTRAINT no_logins")
	assert.Check(t, err)
	tokens := request.Finish(t, page.Reload())
	if records := w.AuditList("--outcome", "success"); txnOf(tokens) != reference || len(records) != 1 {
		t.Errorf("the login %s went on as %s, with the records %+v", reference, txnOf(tokens), records)
	}
}

func TestSweepEnforcesRetention(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, harness.Options{Settings: "audit: {retention: 30d}"})
	app, db := w.App(t, harness.ClientID), harness.OpenSQL(t, w.Database)
	rows := func(table string) (count int) {
		assert.Check(t, db.QueryRow("SELECT count(*) FROM "+table).Scan(&count))
		return count
	}
	aged := func(days int64) *harness.Tokens {
		tokens := app.Login(t, "eapi-bankid", "default")
		_, err := db.Exec("UPDATE audit SET at = at - $1 WHERE id = $2", days*(24*time.Hour).Milliseconds(), txnOf(tokens))
		assert.Check(t, err)
		return tokens
	}
	kept, _ := aged(29), aged(31)
	w.Stop()
	w.Replica.Start()
	harness.Eventually(t, "the older record to go", func() bool { return len(w.AuditList("--outcome", "success")) < 2 })
	assert.Same(t, "the record that is left", w.AuditList("--outcome", "success")[0].Txn, txnOf(kept))

	// A short retention makes the sweep run as often, which shows that it goes on after the start.
	w.Stop()
	w.Settings = "audit: {retention: 1s}\nlifetimes: {access_token: 2s}"
	w.Replica.Start()
	app.Login(t, "eapi-bankid", "default")
	harness.Eventually(t, "every record and the expired login to go", func() bool { return rows("audit") == 0 && rows("logins") == 2 })
	if reply := app.Userinfo(t, kept.AccessToken); reply.Status != http.StatusOK {
		t.Errorf("a token that has not expired gives %s", reply.Body)
	}
}
