package clients

import (
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
)

// A trial is one browser and one application, in one response mode.
type trial struct {
	*testing.T
	w       *harness.World
	app     *harness.App
	browser *harness.Browser
	mode    string
}

// request has no PKCE unless params add it, since the plans mostly send none.
func (t trial) request(params ...string) *harness.Request {
	return t.app.Request(append([]string{"response_mode", t.mode, "code_challenge", "", "code_challenge_method", ""}, params...)...)
}

// arrive takes the last step to the application, which must be in the trial's mode.
func (t trial) arrive(page *harness.Page) *harness.Page {
	t.Helper()
	if t.mode == "form_post" {
		if cache := page.Expect("post").Header.Get("Cache-Control"); !strings.Contains(cache, "no-store") {
			t.Errorf("the form has Cache-Control: %s", cache)
		}
		page = page.Click("form#onward")
	}
	if inQuery := page.Expect("application").URL.RawQuery != ""; inQuery != (t.mode == "query") {
		t.Errorf("the browser went to %s", page.URL)
	}
	return page
}

// approve fails unless page is the eID's.
func (t trial) approve(page *harness.Page) *harness.Page {
	t.Helper()
	return t.arrive(page.Click("#approve", "person", "accents").Click("form#response"))
}

func (t trial) logIn(params ...string) *harness.Tokens {
	t.Helper()
	r := t.request(params...)
	return r.Finish(t, t.approve(t.browser.Get(r.URL())))
}

func (t trial) wantSilent(first *harness.Tokens, params ...string) {
	t.Helper()
	r := t.request(params...)
	claims := r.Finish(t, t.arrive(t.browser.Get(r.URL()))).Claims
	wantMembers(t.T, claims, object{"sub": first.Claims["sub"], "auth_time": first.Claims["auth_time"]})
}

func (t trial) wantRefusal(code string, params ...string) {
	t.Helper()
	r := t.request(params...)
	wantRefusal(t.T, r, t.arrive(t.browser.Get(r.URL())), code, "")
}

func succeeds(params ...string) func(trial) { return func(t trial) { t.logIn(params...) } }

func isRefused(code string, params ...string) func(trial) {
	return func(t trial) { t.wantRefusal(code, params...) }
}

func givesUserinfo(claims []string, params ...string) func(trial) {
	return func(t trial) {
		tokens := t.logIn(params...)
		userinfo := wantOK(t.T, t.app.Userinfo(t, tokens.AccessToken)).JSON
		wantMembers(t.T, userinfo, object{"sub": tokens.Claims["sub"]})
		for _, name := range claims {
			if userinfo[name] == nil {
				t.Errorf("userinfo lacks %s: %v", name, userinfo)
			}
		}
	}
}

func logsInAgain(params ...string) func(trial) {
	return func(t trial) {
		first := t.logIn()
		awaitAge(first, 1)
		if second := t.logIn(params...); second.Claims["auth_time"].(float64) <= first.Claims["auth_time"].(float64) {
			t.Errorf("auth_time went from %v to %v", first.Claims["auth_time"], second.Claims["auth_time"])
		}
	}
}

// basicPlan has the behaviours that the OpenID Foundation's Basic plan looks for, under the names of its modules.
// These are our own tests, and no certification.
var basicPlan = map[string]func(trial){
	"server": func(t trial) {
		r := t.request("state", long(128))
		code := r.Code(t, t.approve(t.browser.Get(r.URL())))
		tokens := r.Exchange(t, code)
		names := slices.Sorted(maps.Keys(tokens.Claims))
		if len(code) < 43 || tokens.TokenType != "Bearer" || strings.Join(names, " ") != "acr amr aud auth_time exp iat iss nonce sub txn" {
			t.Errorf("got the code %s, the type %s and the claims %v", code, tokens.TokenType, names)
		}
	},
	"response-type-missing": isRefused("invalid_request", "response_type", ""),
	"idtoken-signature":     func(t trial) { verified(t.T, t.app, "RS256", t.logIn().IDToken) },
	"userinfo-get":          givesUserinfo(nil),
	"userinfo-post-header": func(t trial) {
		tokens := t.logIn()
		reply := send(t.T, t.app, http.MethodPost, t.app.Provider.UserInfoEndpoint(), nil, "Authorization", "Bearer "+tokens.AccessToken)
		wantMembers(t.T, reply.JSON, object{"sub": tokens.Claims["sub"]})
	},
	"userinfo-post-body": func(t trial) {
		tokens := t.logIn()
		reply := send(t.T, t.app, http.MethodPost, t.app.Provider.UserInfoEndpoint(), form("access_token", tokens.AccessToken))
		wantMembers(t.T, reply.JSON, object{"sub": tokens.Claims["sub"]})
	},
	"ensure-request-without-nonce-succeeds-for-code-flow": func(t trial) { wantMembers(t.T, t.logIn("nonce", "").Claims, object{"nonce": nil}) },

	"scope-profile":    givesUserinfo([]string{"name", "given_name", "family_name"}, "scope", "openid profile"),
	"scope-email":      givesUserinfo([]string{"email", "email_verified"}, "scope", "openid email"),
	"scope-address":    givesUserinfo([]string{"address"}, "scope", "openid address"),
	"scope-phone":      givesUserinfo([]string{"phone_number", "phone_number_verified"}, "scope", "openid phone"),
	"scope-all":        givesUserinfo([]string{"name", "email", "address", "phone_number"}, "scope", "openid profile email address phone"),
	"claims-essential": givesUserinfo([]string{"name"}, "claims", `{"userinfo": {"name": {"essential": true}}}`),
	"alternate-happy-flow": func(t trial) {
		r := t.request("scope", "email openid")
		pairs := strings.Split(r.Params.Encode(), "&")
		slices.Reverse(pairs)
		tokens := r.Finish(t, t.approve(t.browser.Get(t.app.OAuth.Endpoint.AuthURL+"?"+strings.Join(pairs, "&"))))
		wantMembers(t.T, t.app.Userinfo(t, tokens.AccessToken).JSON, object{"email": "tva@example.se"})
	},

	"display-page":   succeeds("display", "page"),
	"display-popup":  succeeds("display", "popup"),
	"login-hint":     succeeds("login_hint", "buffy@127.0.0.1"),
	"ui-locales":     succeeds("ui_locales", "se"),
	"claims-locales": succeeds("claims_locales", "se"),
	"ensure-request-with-unknown-parameter-succeeds": succeeds("extra", "foobar"),
	"ensure-request-with-acr-values-succeeds": func(t trial) {
		wantMembers(t.T, t.logIn("acr_values", loa2+" "+loa3).Claims, object{"acr": loa3})
		t.logIn("acr_values", "1 2", "prompt", "login")
	},

	"prompt-login":              logsInAgain("prompt", "login"),
	"max-age-1":                 logsInAgain("max_age", "1"),
	"prompt-none-not-logged-in": isRefused("login_required", "prompt", "none"),
	"prompt-none-logged-in":     func(t trial) { t.wantSilent(t.logIn(), "prompt", "none") },
	"max-age-10000":             func(t trial) { t.wantSilent(t.logIn("max_age", "15000"), "max_age", "10000") },
	"id-token-hint": func(t trial) {
		first := t.logIn()
		t.wantSilent(first, "prompt", "none", "id_token_hint", first.IDToken)
	},

	"codereuse": func(t trial) {
		r := t.request()
		code := r.Code(t, t.approve(t.browser.Get(r.URL())))
		tokens := r.Exchange(t, code)
		again := t.app.Post(t, "/token", form("grant_type", "authorization_code", "code", code, "redirect_uri", harness.RedirectURI))
		wantError(t.T, again, http.StatusBadRequest, "invalid_grant", "used before")
		// codereuse-30seconds also wants the token revoked.
		wantStatus(t.T, t.app.Userinfo(t, tokens.AccessToken), http.StatusUnauthorized)
	},
	"ensure-registered-redirect-uri": func(t trial) {
		wantErrorPage(t.T, t.browser.Get(t.request("redirect_uri", harness.RedirectURI+"/other").URL()), "redirect_uri")
	},
	"ensure-post-request-succeeds": func(t trial) {
		r := t.request()
		r.Finish(t, t.approve(t.browser.PostAcrossSites(t.app.OAuth.Endpoint.AuthURL, r.Params)))
	},
	"server-client-secret-post": func(t trial) {
		r := t.request()
		grant := form("grant_type", "authorization_code", "code", r.Code(t, t.approve(t.browser.Get(r.URL()))),
			"redirect_uri", harness.RedirectURI, "client_id", "shop", "client_secret", harness.Secret)
		idClaims(t.T, t.app, send(t.T, t.app, http.MethodPost, t.app.OAuth.Endpoint.TokenURL, grant))
	},
	"ensure-request-with-valid-pkce-succeeds": func(t trial) {
		r := t.app.Request("response_mode", t.mode)
		r.Finish(t, t.approve(t.browser.Get(r.URL())))
	},
	"refresh-token": func(t trial) {
		first := t.logIn("scope", "openid offline_access", "prompt", "consent")
		wantError(t.T, refresh(t, t.w.App(t, "other"), first.RefreshToken), http.StatusBadRequest, "invalid_grant", "another client")
		reply := refresh(t, t.app, first.RefreshToken)
		wantMembers(t.T, idClaims(t.T, t.app, reply), object{"sub": first.Claims["sub"], "auth_time": first.Claims["auth_time"]})
		if reply.Header.Get("Cache-Control") != "no-store" || reply.Text("access_token") == first.AccessToken {
			t.Errorf("got %v %s", reply.Header, reply.Body)
		}
	},

	"request-uri-rejected-as-unsupported": isRefused("request_uri_not_supported", "request_uri", "http://127.0.0.1:9/request"),
	// The plan skips this one where discovery does not list none.
	"unsigned-request-object-rejected": func(t trial) {
		t.wantRefusal("invalid_request_object", "request", sign(t.T, "none", objectClaims(t.w, t.request(), nil)))
	},
	"ensure-request-object-with-redirect-uri": func(t trial) {
		r := t.request()
		query := t.request("redirect_uri", harness.RedirectURI+"/other", "request", sign(t.T, "RS256", objectClaims(t.w, r, nil)))
		r.Finish(t, t.approve(t.browser.Get(query.URL())))
	},
}

func TestTheBehavioursOfTheBasicAndFormPostPlans(t *testing.T) {
	method := "  idfyed: {upstream: idfyed, authn_method: diglias, attributes: [givenname, sn, email, mobile, c], acr: '" + loa3 + "'}"
	w := startWith(t, harness.Options{Methods: method},
		harness.Client("shop", "methods: [idfyed]", withSession, withRefresh, withKeys), harness.Client("other", withRefresh))
	app := w.App(t, "shop")
	for _, mode := range []string{"query", "form_post"} {
		for name, run := range basicPlan {
			t.Run(mode+"/"+name, func(t *testing.T) { run(trial{t, w, app, harness.NewBrowser(t), mode}) })
		}
	}
}

func TestTheBehavioursOfTheConfigPlan(t *testing.T) {
	w := startWith(t, harness.Options{Issuer: "https://id.example.se/eid"}, harness.Client("shop"))
	get := func(address string) harness.Reply {
		// As the proxy in front would.
		local := strings.Replace(address, "https://id.example.se", w.URL, 1)
		return send(t, &harness.App{HTTP: &http.Client{Timeout: harness.Timeout}}, http.MethodGet, local, nil)
	}
	reply := wantOK(t, get(w.Issuer+"/.well-known/openid-configuration"))
	if kind := reply.Header.Get("Content-Type"); kind != "application/json" {
		t.Errorf("discovery is %s", kind)
	}
	wantMembers(t, reply.JSON, object{"issuer": w.Issuer, "request_uri_parameter_supported": false})
	wantListed(t, reply.JSON, map[string][]string{
		"response_types_supported": {"code"}, "response_modes_supported": {"query", "form_post"}, "subject_types_supported": {"public"},
		"id_token_signing_alg_values_supported": {"RS256"}, "scopes_supported": {"openid"}, "claims_supported": {"sub"},
		"grant_types_supported": {"authorization_code"}, "token_endpoint_auth_methods_supported": {"client_secret_basic"},
	})
	for _, name := range []string{
		"authorization_endpoint", "token_endpoint", "userinfo_endpoint", "jwks_uri", "pushed_authorization_request_endpoint",
		"introspection_endpoint", "revocation_endpoint", "end_session_endpoint", "backchannel_authentication_endpoint",
	} {
		if address := reply.Text(name); !strings.HasPrefix(address, w.Issuer+"/") || get(address).Status == http.StatusNotFound {
			t.Errorf("%s is %q, which is not served under the issuer", name, address)
		}
	}
	kids := map[any]bool{nil: true}
	for _, member := range wantOK(t, get(reply.Text("jwks_uri"))).JSON["keys"].([]any) {
		key := member.(object)
		if kids[key["kid"]] || key["d"] != nil || key["kty"] == nil || key["use"] == nil {
			t.Errorf("a key is private, incomplete or has another's kid: %v", key["kid"])
		}
		kids[key["kid"]] = true
	}
	if len(kids) == 1 {
		t.Error("the JWKS is empty")
	}
}
