package operations

import (
	"crypto/rsa"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/audit"
	"portvakt/internal/seal"
	"portvakt/internal/simulator"
	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/people"
	"portvakt/internal/testonly/assert"
)

// A watch notes what must stay secret, and the URLs that the provider hands out. It is the transport of every browser.
type watch struct {
	issuer string
	// secrets maps each value to what it is.
	secrets map[string]string
	urls    strings.Builder
}

func (w *watch) note(what string, values ...string) {
	for _, value := range values {
		if value != "" {
			w.secrets[value] = what
		}
	}
}

// noteToken notes the secret end of a code or a token. It begins with its login's id, which is none.
func (w *watch) noteToken(what, token string) {
	w.note(what, token[max(0, len(token)-seal.SecretLength):])
}

func (w *watch) RoundTrip(req *http.Request) (*http.Response, error) {
	resp, err := http.DefaultTransport.RoundTrip(req)
	if err == nil && strings.HasPrefix(req.URL.String(), w.issuer) {
		for _, cookie := range resp.Cookies() {
			w.note("a cookie", cookie.Value)
		}
		// The application's own address is where a code belongs.
		if location := resp.Header.Get("Location"); !strings.HasPrefix(location, harness.RedirectURI) {
			w.urls.WriteString(location + "\n")
		}
	}
	return resp, err
}

// spellings returns a value as it could stand in a log, a URL or a column.
func spellings(value string) []string {
	all := []string{value, strings.ToUpper(value), url.QueryEscape(value), hex.EncodeToString([]byte(value))}
	for _, encoding := range []*base64.Encoding{base64.RawStdEncoding, base64.RawURLEncoding} {
		// Inside a longer text, Base64 depends on where the value begins.
		for skip := range 3 {
			if whole := (len(value) - skip) / 3 * 3; whole >= 9 {
				all = append(all, encoding.EncodeToString([]byte(value[skip:skip+whole])))
			}
		}
		if raw, err := encoding.DecodeString(strings.TrimRight(value, "=")); err == nil && len(raw) >= 16 {
			all = append(all, string(raw))
		}
	}
	return all
}

var bytea = regexp.MustCompile(`\\x([0-9a-f]+)`)

func withByteaDecoded(dump string) string {
	return dump + bytea.ReplaceAllStringFunc(dump, func(column string) string {
		raw, _ := hex.DecodeString(column[2:])
		return string(raw)
	})
}

func TestNoPersonSecretOrTokenLeaks(t *testing.T) {
	t.Parallel()
	const scope = "openid profile email phone address nin attributes evidence"
	w := harness.Prepare(t, harness.Options{
		Settings: "person_rate_limit: 100",
		// EAPI takes a hinted number in its request, which only a POST keeps out of the URL.
		Upstreams: func(sim *simulator.Simulator) string {
			return fmt.Sprintf("  posting: {type: eapi, request_method: post, url: %q, company: %q, mac_key: %q}",
				sim.EAPIURL, sim.Credentials.EAPICompany, sim.Credentials.EAPIKey)
		},
		Methods: "  eapi-post: {upstream: posting, authn_method: bankid-otherunit}",
		Clients: harness.Client(harness.ClientID, "methods: [eapi-post, "+strings.Join(harness.MethodIDs(), ", ")+"]",
			"subject: upstream", "session_lifetime: 30m", "grant_types: [authorization_code, refresh_token, ciba]"),
	})
	seen := &watch{issuer: w.Issuer, secrets: map[string]string{}}
	const wrongSecret = "a-secret-that-is-mistyped-0123456789"
	seen.note("a secret", w.MasterKey, harness.Secret, wrongSecret, w.Sim.Credentials.EAPIKey, w.Sim.Credentials.SignicatSecret, addClient(w, "stored"))
	for _, p := range people.All() {
		seen.note("a person", append(p.Emails, p.Surname, p.Number, p.BirthDate, p.Phone[3:], p.UPI, p.CustomID, p.OrgID.Identifier)...)
		if p.Country == "SE" {
			seen.note("a person", p.Number[2:], p.Number[2:8]+"-"+p.Number[8:])
		}
	}
	w.Replica.Start()
	app := w.App(t, harness.ClientID)
	keys, _ := w.PublishedKeys(t)
	for _, key := range keys.Keys {
		// An unsealed private key would hold the public one.
		seen.note("a key", string(key.Key.(*rsa.PublicKey).N.Bytes()))
	}
	newBrowser := func() *harness.Browser { return browserOn(t, &http.Client{Transport: seen}) }
	begin := func(browser *harness.Browser, method string, params ...string) (*harness.Request, *harness.Page) {
		request := app.Request(append([]string{"acr_values", "method:" + method, "scope", scope}, params...)...)
		seen.note("a verifier", request.Verifier)
		page := browser.Get(request.URL())
		if page.Kind() != "" {
			for _, link := range page.Find("a[href], form[action]").EachIter() {
				seen.urls.WriteString(link.AttrOr("href", link.AttrOr("action", "")) + "\n")
			}
		}
		return request, page
	}
	finish := func(request *harness.Request, page *harness.Page) *harness.Tokens {
		tokens := request.Finish(t, page)
		seen.noteToken("a code", page.Response.Get("code"))
		for _, token := range []string{tokens.AccessToken, tokens.RefreshToken, tokens.IDToken} {
			seen.noteToken("a token", token)
		}
		seen.note("an upstream's sub", tokens.Claims["sub"].(string))
		return tokens
	}

	var last *harness.Tokens
	for _, method := range harness.MethodIDs() {
		person := "default"
		if method == "nbid" || method == "eapi-norbankid" {
			person = "norwegian"
		}
		browser := newBrowser()
		request, page := begin(browser, method)
		last = finish(request, w.Approve(t, page, person))
		finish(begin(browser, method, "prompt", "none"))

		var record audit.Record
		w.OpJSON(&record, "audit", "show", txnOf(last))
		seen.note("evidence", record.UserID, record.Evidence.Signature, record.Evidence.OCSPResponse, record.Evidence.JWS)
		refreshed := refresh(t, app, last.RefreshToken)
		seen.noteToken("a token", refreshed.Text("access_token"))
		seen.noteToken("a token", refreshed.Text("refresh_token"))
		if reply := app.Userinfo(t, refreshed.Text("access_token")); reply.Status != http.StatusOK {
			t.Fatalf("a refreshed token of %s gives %s", method, reply.Body)
		}
	}
	dumps := pgDump(t, w.Database)

	// Logins that name a person, and are left waiting, refused or answered by someone else.
	const hinted = "197902069272"
	for _, method := range []string{"eapi-bankid", "eapi-post", "bankid", "bankid-redirect", "freja"} {
		begin(newBrowser(), method, "login_hint", hinted)
	}
	pushTo := func(method, identifier string) *harness.Page {
		_, page := begin(newBrowser(), method)
		return page.Click("#submit-identifier", "identifier", identifier)
	}
	for _, c := range []struct {
		method, identifier string
		action             control.Action
	}{
		{"bankid-phone", hinted, control.Action{Do: control.Decline}},
		{"bankid-phone", hinted, control.Action{Do: control.Approve, Person: "default", Force: true}},
		{"freja-email", "tva@example.se", control.Action{Do: control.Fail}},
		{"freja-email", "tva@example.se", control.Action{Do: control.Approve, Tamper: control.TamperAltered}},
	} {
		page := pushTo(c.method, c.identifier).Expect("wait")
		c.action.Newest = true
		_, err := w.Sim.Control.Act(t.Context(), c.action)
		assert.Check(t, err)
		if page = page.Await(); page.Response.Has("code") {
			t.Fatalf("%+v gave a code", c)
		}
	}
	pushTo("freja-email", "fyra@example.se")
	pushTo("freja-email", "tre@example.se").Expect("wait")
	pushTo("bankid-phone", hinted+"0").Expect("identify")
	_, page := begin(newBrowser(), "eapi-bankid")
	page.Click("#approve").Click("form#response", "auth_userid", hinted).Expect("failure/unverified")
	_, page = begin(newBrowser(), "eapi-bankid")
	w.Approve(t, page.Click("#fail"), "")

	// What clients send by the back channel, rightly and wrongly.
	pushed := app.Post(t, "/par", app.Request("login_hint", hinted).Params)
	ordered := app.Post(t, "/backchannel", url.Values{"scope": {"openid"}, "login_hint": {"199001162388"}, "acr_values": {"method:bankid-phone"}})
	if pushed.Text("request_uri") == "" || ordered.Text("auth_req_id") == "" {
		t.Fatalf("got %s and %s", pushed.Body, ordered.Body)
	}
	seen.noteToken("a request_uri", pushed.Text("request_uri"))
	seen.noteToken("an auth_req_id", ordered.Text("auth_req_id"))
	refresh(t, app, last.RefreshToken)
	refresh(t, withSecret(app, wrongSecret), last.RefreshToken)
	// An id and a secret that have changed places.
	swapped := withSecret(app, harness.ClientID)
	swapped.OAuth.ClientID = harness.Secret
	refresh(t, swapped, last.RefreshToken)
	newBrowser().Get(w.Issuer + "/tokeninfo?id_token=" + last.IDToken)
	newBrowser().Get(w.Issuer + "/" + hinted)

	dumps = withByteaDecoded(dumps + pgDump(t, w.Database))
	_, metrics := w.AdminGet("/metrics")
	for _, place := range []struct {
		// proof shows that the search looks at the real thing.
		name, text, proof string
	}{
		{"the database", dumps, last.AccessToken[:22]},
		{"the log", w.Log(), txnOf(last)},
		{"the metrics", metrics, `outcome="wrong_person"`},
		{"the open audit trail", w.Op("audit", "list", "--json"), txnOf(last)},
		{"a URL", seen.urls.String(), w.Issuer + "/login/"},
	} {
		if !strings.Contains(place.text, place.proof) {
			t.Errorf("%s lacks %q, which belongs there", place.name, place.proof)
		}
		for secret, what := range seen.secrets {
			for _, spelling := range spellings(secret) {
				if at := strings.Index(place.text, spelling); at >= 0 {
					t.Errorf("%s holds %s, %q, after %q", place.name, what, secret, place.text[max(0, at-120):at])
					break
				}
			}
		}
	}
	t.Logf("searched for %d values", len(seen.secrets))
}
