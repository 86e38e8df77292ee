package clients

import (
	"encoding/base64"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

const (
	planeToken = "token-of-plane-0123456789abcdef"
	otherToken = "token-of-other-0123456789abcdef"

	planeEntry = "  - {name: plane, token: " + planeToken + ", methods: [eapi-bankid, bankid-phone], scopes: [profile, nin]}\n"
	otherEntry = "  - {name: other, token: " + otherToken + ", methods: [eapi-bankid], subjects: [public], max_clients: 5}\n"
	twoCallers = "registration:\n" + planeEntry + otherEntry
)

// A caller uses the registration API at one replica.
type caller struct {
	t     *testing.T
	w     *harness.World
	app   *harness.App
	url   string
	token string
}

func newCaller(t *testing.T, w *harness.World, token string) caller {
	return caller{t, w, w.App(t, harness.ClientID), w.URL + w.Path + "/register", token}
}

// call sends body as JSON, or as it is if it is a string.
func (c caller) call(method, path string, body any) harness.Reply {
	c.t.Helper()
	text, isText := body.(string)
	if !isText && body != nil {
		text = toJSON(body)
	}
	req, err := http.NewRequestWithContext(c.t.Context(), method, c.url+path, strings.NewReader(text))
	assert.Check(c.t, err)
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("Authorization", "Bearer "+c.token)
	return c.app.Do(c.t, req)
}

// withMetadata returns a valid client's metadata, with these members added or replaced.
func withMetadata(members object) object {
	metadata := object{"redirect_uris": []string{harness.RedirectURI}, "methods": []string{"eapi-bankid"}}
	maps.Copy(metadata, members)
	return metadata
}

// register adds a client, and returns its application.
func (c caller) register(members object) *harness.App {
	c.t.Helper()
	reply := wantStatus(c.t, c.call("POST", "", withMetadata(members)), http.StatusCreated)
	app := c.w.App(c.t, reply.Text("client_id"))
	app.OAuth.ClientSecret = reply.Text("client_secret")
	return app
}

func (c caller) read(app *harness.App) harness.Reply {
	c.t.Helper()
	return c.call("GET", "/"+app.OAuth.ClientID, nil)
}

// update sends the client's present metadata back, with these members added or replaced.
func (c caller) update(app *harness.App, members object) harness.Reply {
	c.t.Helper()
	metadata := wantOK(c.t, c.read(app)).JSON
	maps.Copy(metadata, members)
	return c.call("PUT", "/"+app.OAuth.ClientID, metadata)
}

func (c caller) count() int {
	c.t.Helper()
	return len(wantOK(c.t, c.call("GET", "", nil)).JSON["clients"].([]any))
}

func svgURL(svg string) string {
	return "data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString([]byte(svg))
}

func TestRegistrationWithOpenIDClient(t *testing.T) {
	node := nodeWith(t, "openid-client", "openid-client")
	a := prepareApp(t)
	a.Settings = "registration: [{name: plane, token: " + planeToken + ", methods: [bankid], scopes: [profile, nin]}]"
	a.run(exec.Command(node, "openid-client/register.js"), "PLANE_TOKEN="+planeToken)
	do := func(path string, members object) object {
		return fromJSON(t, a.browser.Get(a.url+path+"?json="+url.QueryEscape(toJSON(members))).Body)
	}

	metadata := object{
		"client_name": "Förskola", "redirect_uris": []string{a.url + "/callback"}, "scope": "openid profile email",
		"grant_types": []string{"authorization_code", "refresh_token"}, "contacts": []string{"it@example.se"},
	}
	wantMembers(t, do("/register", metadata), object{"error": "invalid_client_metadata"})
	metadata["scope"] = "openid profile nin offline_access"
	registered := do("/register", metadata)
	wantMembers(t, registered, object{
		"client_name": "Förskola", "scope": "openid profile nin", "methods": []string{"bankid"}, "subject_type": "pairwise",
		"client_secret_expires_at": 0, "contacts": nil,
	})
	first := wantPerson(t, a.Approve(t, a.browser.Get(a.url+"/login"), "accents"), "claims", accents)
	wantMembers(t, do("/read", nil), object{"client_id": registered["client_id"], "client_name": "Förskola", "client_secret": nil})

	wantMembers(t, do("/update", object{"scope": "openid profile"}), object{"scope": "openid profile"})
	same := object{"sub": first["claims"].(object)["sub"], "family_name": accents["family_name"], "nin": nil}
	wantPerson(t, a.browser.Get(a.url+"/refresh"), "claims", same)

	wantMembers(t, do("/remove", nil), object{"removed": true})
	wantMembers(t, do("/read", nil), object{"error": "invalid_token"})
	assert.Same(t, "the refresh", a.browser.Get(a.url+"/refresh").Status, http.StatusBadRequest)

	var trail []string
	for _, record := range a.AuditList("--client", registered["client_id"].(string)) {
		if record.Kind == "client" {
			trail = append(trail, strings.Join([]string{record.By, record.Address, record.Outcome, record.Detail}, " "))
		}
	}
	slices.Sort(trail)
	assert.Same(t, "the trail", strings.Join(trail, "|"), "plane 127.0.0.1 added |plane 127.0.0.1 removed |plane 127.0.0.1 updated scopes")
	for _, secret := range []any{planeToken, registered["client_secret"], registered["registration_access_token"]} {
		assert.Same(t, "a secret is in the log", strings.Contains(a.Log(), secret.(string)), false)
	}
}

func TestARegistrationStaysWithinItsEntry(t *testing.T) {
	w := startWith(t, harness.Options{Path: "/id", Settings: twoCallers + threeAPIs})
	plane := newCaller(t, w, planeToken)
	assert.Same(t, "the endpoint", discovery(t, plane.app)["registration_endpoint"], any(plane.url))
	own := plane.register(nil)
	before := plane.read(own).Body
	others := newCaller(t, w, otherToken).register(nil).OAuth.ClientID

	var calls atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { calls.Add(1) }))
	defer server.Close()
	file := filepath.Join(w.Dir, "logo.svg")
	assert.Check(t, os.WriteFile(file, []byte("<svg/>"), 0o600))

	for _, refused := range []struct {
		members object
		cause   string
	}{
		{object{"methods": []string{"freja"}}, "'freja' is not allowed for the caller plane, which may give: eapi-bankid, bankid-phone"},
		{object{"methods": []string{"none-such"}}, "'none-such' is not allowed"},
		{object{"scope": "openid email"}, "'email' is not allowed"},
		{object{"scope": nil, "scopes": []string{"EVIDENCE"}}, "'EVIDENCE' is not allowed"},
		{object{"scope": "age_over_18"}, "'age_over_18' is not allowed"},
		{object{"scope": "profile", "scopes": []string{"nin"}}, "send only one"},
		{object{"apis": []string{ordersAPI}}, "which may give: none"},
		{object{"subject_type": "public"}, "subject_type: "},
		{object{"subject_type": nil, "subject": "NIN"}, "subject_type: "},
		{object{"subject_type": "upstream"}, "subject_type: "},
		{object{"profile": "idfyed"}, "'idfyed' is not allowed"},
		{object{"profile": "FAPI2"}, "'FAPI2' is not allowed"},
		{object{"sector": "client:shop"}, "sector: "},
		{object{"session_group": "registration:other:town"}, "no name for a group"},
		{object{"introspects": []string{harness.ClientID}}, "not a client of the caller"},
		{object{"introspects": []string{others}}, "not a client of the caller"},
		{object{"introspects": []string{"not-yet"}}, "not a client of the caller"},
		{object{"grant_types": []string{"CIBA"}, "methods": []string{"bankid-phone"}}, "needs ciba: true"},
		{object{"claim_aliases": object{"mail": "email"}}, "none of the client's scopes"},
		{object{"scope": "nin", "claim_aliases": object{"sub": "nin"}}, "claim_aliases"},
		{object{"connect_attributes": []string{"acme_customer"}}, "only by the operator"},
		{object{"jwks_uri": server.URL}, "among the hosts"},
		{object{"backchannel_logout_uri": server.URL}, "among the hosts"},
		{object{"backchannel_client_notification_endpoint": server.URL}, "never called"},
		{object{"sector_identifier_uri": server.URL}, "never fetched"},
		{object{"logo_uri": server.URL}, "never fetched"},
		{object{"logo": file}, "no file is read"},
		{object{"pages": object{"logo": "logo.svg"}}, "no file is read"},
		{object{"pages": object{"logo": server.URL}}, "no file is read"},
		{object{"pages": object{"logo": svgURL("<html>")}}, "is not an image"},
		{object{"pages": object{"dir": w.Dir}}, "'dir' is unknown"},
		{object{"pages": object{"help_url": "javascript:void(0)"}}, "is not a link"},
		{object{"jwks": file}, "jwks: must be an object"},
		{object{"client_id": harness.ClientID}, "client_id: "},
		{object{"id": harness.ClientID}, "id: "},
		{object{"client_secret": harness.Secret}, "client_secret: "},
		{object{"client_name": "two\nlines"}, "client_name: use one line"},
		{object{"client_name": "Shop\u202e"}, "direction of the text"},
		{object{"pages": object{"name": "\u2067Town"}}, "direction of the text"},
		{object{"tls_client_certificate_bound_access_tokens": true}, "dpop_bound_access_tokens"},
		{object{"backchannel_authentication_request_signing_alg": "ES256"}, "require_signed_backchannel_request"},
		{object{"default_max_age": 60, "session_lifetime": "1h"}, "default_max_age: "},
		{object{"methods": "eapi-bankid"}, "an array of strings"},
		{object{"session_lifetime": 600}, "with a unit"},
		{object{"session_lifetime": "13h"}, "12h at most"},
		{object{"dpop_bound_access_tokens": "yes"}, "true or false"},
	} {
		for _, reply := range []harness.Reply{plane.call("POST", "", withMetadata(refused.members)), plane.update(own, refused.members)} {
			wantError(t, reply, http.StatusBadRequest, "invalid_client_metadata", refused.cause)
			assert.Same(t, "another's method is named in "+reply.Body, strings.Contains(reply.Body, "eapi-telia"), false)
		}
	}
	wantError(t, plane.update(own, object{"redirect_uris": []string{"https://*.example.se/"}}), 400, "invalid_redirect_uri", "wildcard")
	for _, body := range []string{"[]", "null", "{", "{\"client_name\":\"\xe5\"}"} {
		wantError(t, plane.call("POST", "", body), 400, "invalid_client_metadata", "one JSON object")
	}
	wantError(t, plane.call("POST", "", strings.Repeat(" ", 300<<10)), 413, "invalid_request", "256 KiB")

	// Without a session every login is new, which meets any default_max_age.
	wantOK(t, plane.update(own, object{"default_max_age": 60, "tls_client_certificate_bound_access_tokens": false}))
	// What is stored beside the settings cannot be sent.
	wantOK(t, plane.update(own, object{"registered_by": "other", "secrets": []object{{"hash": "AAAA"}}, "Methods": []string{"freja"}}))
	assert.Same(t, "the client", plane.read(own).Body, before)
	assert.Same(t, "clients", plane.count(), 1)
	assert.Same(t, "calls to the address", calls.Load(), 0)
	assert.Same(t, "the log quotes a request", strings.Contains(w.Log(), "none-such"), false)

	// An alias only renames what the client has.
	aliased := plane.register(object{"scope": "nin", "claim_aliases": object{"ssn": "nin"}})
	wantMembers(t, aliased.Login(t, "eapi-bankid", "default", "scope", "openid ssn").Claims, object{"ssn": number})

	defaults := wantOK(t, plane.update(own, object{"methods": nil, "scope": nil}))
	wantMembers(t, defaults.JSON, object{"methods": []string{"eapi-bankid", "bankid-phone"}, "scope": "openid"})
	wantMembers(t, own.Login(t, "eapi-bankid", "default", "scope", "openid profile").Claims, object{"name": nil})
}

func TestACallerReachesOnlyItsOwnClients(t *testing.T) {
	w := startWith(t, harness.Options{Settings: twoCallers},
		harness.Client(harness.ClientID, oneMethod, inGroup, withSession),
		harness.Client("school", oneMethod, "subject: pairwise", "sector: school.example.se"))
	w.Op("clients", "add", "stored", "--method", "eapi-bankid", "--redirect-uri", harness.RedirectURI)
	plane, other := newCaller(t, w, planeToken), newCaller(t, w, otherToken)
	subAt := func(app *harness.App) any { return app.Login(t, "eapi-bankid", "default").Claims["sub"] }

	t.Run("to manage", func(t *testing.T) {
		own, sibling, others := plane.register(nil), plane.register(nil), other.register(nil)
		forOwn := plane
		forOwn.token = plane.read(own).Text("registration_access_token")
		wantOK(t, forOwn.update(own, object{"client_name": "Own"}))
		wantError(t, forOwn.read(sibling), 401, "invalid_token", "not that of a caller")
		wantError(t, forOwn.call("POST", "", withMetadata(nil)), 401, "invalid_token", "not that of a caller")
		wantError(t, forOwn.call("GET", "", nil), 401, "invalid_token", "not that of a caller")
		for _, id := range []string{harness.ClientID, "stored", others.OAuth.ClientID, "none-such"} {
			for _, reply := range []harness.Reply{
				plane.call("GET", "/"+id, nil), plane.call("PUT", "/"+id, withMetadata(object{"client_id": id})),
				plane.call("POST", "/"+id+"/secret", nil), plane.call("DELETE", "/"+id, nil),
			} {
				wantError(t, reply, 401, "invalid_token", "the caller has no client with this id")
			}
		}
		assert.Same(t, "the plane's clients", plane.count(), 2)
		assert.Same(t, "the other's clients", other.count(), 1)
		wantError(t, send(t, own, "GET", plane.url, nil), 401, "invalid_token", "Authorization: Bearer")
	})

	t.Run("by sub", func(t *testing.T) {
		const sector = "school.example.se"
		inSector := plane.register(object{"sector": sector})
		onHost := object{"redirect_uris": []string{harness.RedirectURI, "https://" + sector + "/callback"}}
		public, shared := subAt(plane.app), subAt(inSector)
		seen := map[any]bool{public: true, shared: true}
		for _, app := range []*harness.App{
			w.App(t, "school"), other.register(object{"sector": sector}), plane.register(onHost), plane.register(onHost),
		} {
			sub := subAt(app)
			assert.Same(t, "the sub is another client's too", seen[sub], false)
			seen[sub] = true
		}
		assert.Same(t, "the sub in the same sector", subAt(plane.register(object{"sector": strings.ToUpper(sector)})), shared)
		assert.Same(t, "the sub that the entry allows", subAt(other.register(object{"subject_type": "public"})), public)

		// Nor does a host become the sector when the operator leaves it unset.
		cleared := plane.register(onHost)
		own := subAt(cleared)
		var shown struct{ Sector string }
		w.OpJSON(&shown, "clients", "update", cleared.OAuth.ClientID, "--sector", "")
		assert.Same(t, "the sector", shown.Sector, "client:"+cleared.OAuth.ClientID)
		wantOK(t, plane.read(cleared))
		assert.Same(t, "the sub without a sector", subAt(cleared), own)

		wantError(t, plane.update(inSector, object{"sector": "another"}), 400, "invalid_client_metadata", "another sub")
		wantMembers(t, wantOK(t, plane.update(inSector, object{"sector": nil, "subject_type": nil})).JSON, object{"sector": sector})
		assert.Same(t, "the sub after an update", subAt(inSector), shared)
	})

	t.Run("by session", func(t *testing.T) {
		town := object{"session_group": "town", "session_lifetime": "1h"}
		library, school, others := plane.register(town), plane.register(town), other.register(town)
		wantMembers(t, wantOK(t, plane.update(school, nil)).JSON, object{"session_group": "town"})
		v := newVisitor(t, w)
		v.logIn(plane.app, "default")
		v.logIn(library, "default")
		v.enter(school)
		v.logIn(others, "default")
	})

	t.Run("by introspection", func(t *testing.T) {
		app := plane.register(nil)
		api := plane.register(object{"redirect_uris": nil, "methods": nil, "introspects": []string{app.OAuth.ClientID}})
		for owner, active := range map[*harness.App]bool{app: true, plane.app: false} {
			token := owner.Login(t, "eapi-bankid", "default").AccessToken
			wantMembers(t, api.Post(t, "/introspect", form("token", token)).JSON, object{"active": active})
		}
		wantStatus(t, plane.call("DELETE", "/"+app.OAuth.ClientID, nil), http.StatusNoContent)
		wantOK(t, plane.update(api, nil))
	})

	t.Run("and no more than max_clients", func(t *testing.T) {
		var requests sync.WaitGroup
		for range 4 {
			requests.Go(func() { other.call("POST", "", withMetadata(nil)) })
		}
		requests.Wait()
		assert.Same(t, "clients", other.count(), 5)
		wantError(t, other.call("POST", "", withMetadata(nil)), 403, "access_denied", "max_clients")
	})
}

func TestACallerRotatesASecret(t *testing.T) {
	w := startWith(t, harness.Options{Settings: twoCallers, Database: filepath.Join(t.TempDir(), "op.db")})
	plane := newCaller(t, w, planeToken)
	app := plane.register(nil)
	path := "/" + app.OAuth.ClientID + "/secret"
	works := func(secret string) bool {
		app.OAuth.ClientSecret = secret
		return app.Post(t, "/introspect", form("token", "none")).Status == http.StatusOK
	}
	first := app.OAuth.ClientSecret
	wantMembers(t, wantOK(t, plane.update(app, object{"client_secret": first})).JSON, object{"client_secret": nil})
	second := wantOK(t, plane.call("POST", path, nil)).Text("client_secret")
	assert.Same(t, "both work", works(first) && works(second), true)
	wantError(t, plane.call("POST", path, object{"overlaps": "0"}), 400, "invalid_client_metadata", "only overlap")
	third := wantOK(t, plane.call("POST", path, object{"overlap": "0"})).Text("client_secret")
	assert.Same(t, "only the newest works", works(third) && !works(first) && !works(second), true)

	wantOK(t, plane.update(app, object{"jwks": fromJSON(t, publicKeys(p256Key)), "token_endpoint_auth_method": "private_key_jwt"}))
	assert.Same(t, "the secret works beside keys", works(third), false)
	wantError(t, plane.call("POST", path, nil), 400, "invalid_request", "has no secret")
}

func TestConcurrentChangesAreAllKeptAndAudited(t *testing.T) {
	w := startWith(t, harness.Options{Settings: twoCallers})
	second := w.NewReplica()
	second.Start()
	planes := []caller{newCaller(t, w, planeToken), newCaller(t, w, planeToken)}
	planes[1].url = second.URL + "/register"
	app := planes[0].register(nil)
	id := app.OAuth.ClientID

	secrets := make([]string, 6)
	var requests sync.WaitGroup
	for i := range secrets {
		requests.Go(func() { secrets[i] = planes[i%2].call("POST", "/"+id+"/secret", nil).Text("client_secret") })
		requests.Go(func() { planes[i%2].call("PUT", "/"+id, withMetadata(object{"client_id": id, "client_name": "New"})) })
	}
	requests.Wait()

	wantMembers(t, planes[0].read(app).JSON, object{"client_name": "New"})
	for _, secret := range secrets {
		app.OAuth.ClientSecret = secret
		wantOK(t, app.Post(t, "/introspect", form("token", "none")))
	}
	assert.Same(t, "audit records", len(w.AuditList("--client", id)), 1+2*len(secrets))
}

// A replica would drop the settings that only a later release knows.
func TestACallerChangesNoClientAfterALaterReleaseHasMigrated(t *testing.T) {
	w := startWith(t, harness.Options{Settings: twoCallers, Database: filepath.Join(t.TempDir(), "op.db")})
	plane := newCaller(t, w, planeToken)
	app := plane.register(nil)
	path := "/" + app.OAuth.ClientID
	_, err := harness.OpenSQL(t, w.Database).Exec("INSERT INTO schema_versions (version_id, is_applied) VALUES (999, true)")
	assert.Check(t, err)

	wantStatus(t, plane.update(app, object{"client_name": "New"}), http.StatusServiceUnavailable)
	wantStatus(t, plane.call("POST", path+"/secret", nil), http.StatusServiceUnavailable)
	plane.register(nil)
	wantStatus(t, plane.call("DELETE", path, nil), http.StatusNoContent)
}

func TestAnEntryThatChangesAppliesToItsClients(t *testing.T) {
	logouts := newLogoutEndpoint(t)
	entry := func(settings string) string { return "registration: [{name: plane, " + settings + "}]" }
	hosts := "hosts: ['" + strings.TrimPrefix(logouts.URL, "http://") + "']"
	wide := entry("token: " + planeToken + ", methods: [eapi-bankid, bankid-phone], scopes: [profile, nin], ciba: true, " + hosts)
	w := startWith(t, harness.Options{Settings: wide})
	change := func(settings string) {
		w.Settings = settings
		w.Reload()
	}
	plane := newCaller(t, w, planeToken)
	app := plane.register(object{
		"methods": nil, "scope": "profile nin", "grant_types": []string{"authorization_code", "ciba"}, "backchannel_logout_uri": logouts.URL,
	})
	forApp := plane
	forApp.token = plane.read(app).Text("registration_access_token")
	tokens := app.Login(t, "eapi-bankid", "default", "scope", "openid profile nin")
	assert.Same(t, "it is told of logouts", tokens.Claims["sid"] != nil, true)
	call := form("scope", "openid", "login_hint", number)
	wantOK(t, app.Post(t, "/backchannel", call))
	output, err := w.Command("clients", "update", app.OAuth.ClientID, "--method", "freja").CombinedOutput()
	assert.Same(t, "the command refuses: "+string(output), err != nil && strings.Contains(string(output), "not allowed for the caller"), true)

	const newToken = "new-" + planeToken
	change(entry("token: " + newToken + ", old_token: " + planeToken + ", methods: [eapi-bankid], scopes: [profile]"))
	wantMembers(t, wantOK(t, app.Userinfo(t, tokens.AccessToken)).JSON, object{"nin": nil, "name": tokens.Claims["name"]})
	r := app.Request("acr_values", "method:bankid-phone")
	wantRefusal(t, r, open(t, r), "invalid_request", "does not have")
	wantError(t, app.Post(t, "/backchannel", call), 400, "unauthorized_client", "")
	wantMembers(t, app.Login(t, "eapi-bankid", "default").Claims, object{"sid": nil})
	wantError(t, forApp.update(app, nil), 400, "invalid_client_metadata", "'nin' is not allowed")

	change(entry("token: " + newToken + ", methods: [eapi-bankid]"))
	wantError(t, plane.read(app), 401, "invalid_token", "not that of a caller")
	wantError(t, forApp.read(app), 401, "invalid_token", "not that of a caller")

	change("")
	wantStatus(t, plane.call("POST", "", withMetadata(nil)), http.StatusNotFound)
	wantMembers(t, discovery(t, w.App(t, harness.ClientID)), object{"registration_endpoint": nil})
	wantStatus(t, app.Userinfo(t, tokens.AccessToken), http.StatusUnauthorized)
	r = app.Request()
	wantRefusal(t, r, open(t, r), "unauthorized_client", "")
	output, _ = w.Command("check").CombinedOutput()
	assert.Same(t, "op check says why: "+string(output), strings.Contains(string(output), "registration has no caller plane"), true)

	change(wide)
	wantMembers(t, wantOK(t, app.Userinfo(t, tokens.AccessToken)).JSON, object{"nin": number})
}
