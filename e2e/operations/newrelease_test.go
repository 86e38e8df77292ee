package operations

import (
	"encoding/json"
	"flag"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
	"portvakt/storage"
)

var newRelease = flag.String("new-release", "", "write this binary's data to testdata/release-`N`")

// Without the flag this only shows that the writing works. Run it once for each release that changes what is stored, and check the folder in:
//
//	go -C e2e test ./operations -run TestWriteRelease -new-release 4
func TestWriteRelease(t *testing.T) {
	t.Parallel()
	dir := filepath.Join("testdata", "release-"+*newRelease)
	if *newRelease == "" {
		dir = filepath.Join(t.TempDir(), "next")
	}
	if err := os.Mkdir(dir, 0o755); err != nil {
		t.Fatalf("%v; the data of a release is never written twice, so choose the next number", err)
	}
	for _, engine := range engines() {
		w, client := releaseWorld(t, engine)
		awaitLogout := addGroup(t, w, http.StatusServiceUnavailable)
		addCaller(w)
		r := release{
			MasterKey: w.MasterKey, Secret: addClient(w, releaseClient, "--subject", "pairwise", "--session-lifetime", "60m"),
			PublicSubs: map[string]string{}, Records: map[string]map[string]any{},
		}
		w.Replica.Start()
		for _, method := range []string{"eapi-bankid", "eapi-diglias", "bankid", "freja-basic", "freja-orgid"} {
			r.PublicSubs[method] = loginWith(t, w, w.AppWith(t, harness.ClientID, client), browserOn(t, client), method).Claims["sub"].(string)
		}

		app, browser := withSecret(w.AppWith(t, releaseClient, client), r.Secret), browserOn(t, client)
		tokens := loginWith(t, w, app, browser, "freja", "scope", "openid profile nin")
		r.PairwiseSub, r.IDToken, r.AccessToken, r.RefreshToken = tokens.Claims["sub"].(string), tokens.IDToken, tokens.AccessToken, tokens.RefreshToken
		w.Op("keys", "rotate")
		r.Keys = w.KeyIDs()
		for _, login := range w.AuditList("--person", defaultNumber) {
			var record map[string]any
			w.OpJSON(&record, "audit", "show", login.Txn)
			delete(record, "time")
			r.Records[login.Txn] = record
		}

		stopAt := func(step func(*harness.Request) string) halfway {
			request := app.Request("acr_values", "method:eapi-bankid", "scope", "openid nin", "prompt", "login")
			return halfway{step(request), request.Params.Get("state"), request.Params.Get("nonce"), request.Verifier}
		}
		r.Issued = stopAt(func(request *harness.Request) string {
			return request.Code(t, w.Approve(t, browserOn(t, client).Get(request.URL()), "default"))
		})
		r.Pending = stopAt(func(request *harness.Request) string { return browser.Get(request.URL()).URL.RawQuery })
		r.Cookies = cookiesOf(browser, releaseURL())
		r.Group = writeGroupRelease(t, w, client, awaitLogout)
		r.Customer = writeCustomerRelease(t, w, client)
		r.Pushed = stopAt(func(request *harness.Request) string { return app.Post(t, "/par", request.Params).Text("request_uri") })
		r.Made = storage.At(time.Now())
		w.Stop()
		r.Customer.Usage = w.Op("usage", "--csv")

		expected, err := json.MarshalIndent(r, "", "  ")
		assert.Check(t, err)
		assert.Check(t, os.WriteFile(filepath.Join(dir, engine+".json"), append(expected, '\n'), 0o644))
		assert.Check(t, os.WriteFile(filepath.Join(dir, engine+".sql"), []byte(portableDump(t, w.Database)), 0o644))
	}
	openRelease(t, dir)
}

// notPortable matches what only psql, or only one version of Postgres, can read, and the comments.
var notPortable = regexp.MustCompile(`(?m)^(--.*|\\.*|SET .*|SELECT pg_catalog.set_config.*|)\n`)

func portableDump(t *testing.T, database string) string {
	if storage.IsPostgres(database) {
		return notPortable.ReplaceAllString(pgDump(t, database, "--inserts", "--no-owner", "--no-privileges"), "")
	}
	return run(t, sqliteProgram(t), database, ".dump")
}
