package clients

import (
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

// guideBlock returns the first code block in a language from a page of the manual.
func guideBlock(t *testing.T, page, language string) string {
	t.Helper()
	for _, match := range codeBlock.FindAllStringSubmatch(readFile(t, "../../docs/"+page), -1) {
		if match[1] == language {
			return match[2]
		}
	}
	t.Fatalf("docs/%s has no block of %s", page, language)
	return ""
}

var (
	secretVariable  = regexp.MustCompile(`\$\{\w+_SECRET\}`)
	exampleCallback = regexp.MustCompile(`https://\w+\.example\.se/callback`)
)

// guideOptions returns the configuration that a guide opens with, with the harness's secret and redirect URI.
func guideOptions(t *testing.T, page string) harness.Options {
	t.Helper()
	text := secretVariable.ReplaceAllString(guideBlock(t, page, "yaml"), harness.Secret)
	text = exampleCallback.ReplaceAllString(text, harness.RedirectURI)
	rest, clients, found := strings.Cut(text, "clients:\n")
	if !found {
		t.Fatalf("the first example in docs/%s has no clients", page)
	}
	settings, methods, _ := strings.Cut(rest, "methods:\n")
	return harness.Options{Settings: settings, Methods: methods, Clients: clients}
}

func TestTheGuideToSingleSignOn(t *testing.T) {
	t.Parallel()
	const librarySite = "https://library.example.se/"
	const loopbackSite = "http://127.0.0.1:9/"
	endpoint := newLogoutEndpoint(t)
	options := guideOptions(t, "guides/sso.md")
	logoutURI := regexp.MustCompile(`https://\w+\.example\.se/backchannel-logout`)
	options.Clients = logoutURI.ReplaceAllString(options.Clients, endpoint.URL)
	options.Clients = strings.ReplaceAll(options.Clients, librarySite, loopbackSite)
	w := harness.Start(t, options)
	library, school := w.App(t, "library"), w.App(t, "school")

	v := newVisitor(t, w)
	atLibrary := v.logIn(library, "default")
	atSchool := v.enter(school, "scope", "openid profile nin")
	assert.Same(t, "orders", countOrders(t, w), 1)
	wantMembers(t, atLibrary.Claims, object{"nin": nil})
	wantMembers(t, atSchool.Claims, object{"nin": number, "auth_time": atLibrary.Claims["auth_time"]})

	listed := w.Op(strings.Fields(guideBlock(t, "guides/sso.md", "sh"))[1:]...)
	assert.Same(t, "the reuse is listed", strings.Contains(listed, atSchool.Claims["txn"].(string)), true)

	address := strings.Join(strings.Fields(guideBlock(t, "guides/sso.md", "text")), "")
	address = strings.NewReplacer("https://id.example.se", w.Issuer, "ID_TOKEN", atLibrary.IDToken, librarySite, loopbackSite).Replace(address)
	assert.Same(t, "where the logout leads", v.Get(address).URL.String(), loopbackSite)
	endpoint.wantLogouts(t, w, atLibrary, atSchool)
	v.wantLoginRequired(school)
}

func TestTheGuideToAPIs(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, guideOptions(t, "guides/apis.md"))
	shop := w.App(t, "shop")

	reply := redeem(t, w, shop, "scope", "openid profile orders.read")
	claims := accessClaims(t, shop, reply)
	wantMembers(t, claims, object{
		"iss": w.Issuer, "aud": ordersAPI, "scope": "orders.read", "client_id": "shop", "sub": idClaims(t, shop, reply)["sub"], "name": nil,
	})
	assert.Same(t, "the lifetime in seconds", claims["exp"].(float64)-claims["iat"].(float64), 300.0)

	forUserinfo := wantOpaque(t, refresh(t, shop, reply.Text("refresh_token"), "resource", w.Issuer+"/userinfo"))
	wantMembers(t, shop.Userinfo(t, forUserinfo).JSON, object{"name": "Test Person Ett"})
}

func TestTheGuideToStepUp(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, guideOptions(t, "guides/step-up.md"))
	bank := w.App(t, "bank")
	query := assert.Must(url.ParseQuery(strings.TrimSpace(guideBlock(t, "guides/step-up.md", "text"))))
	var stepUp []string
	for name := range query {
		stepUp = append(stepUp, name, query.Get(name))
	}

	v := newVisitor(t, w)
	ordinary := v.logIn(bank, "default")
	wantMembers(t, ordinary.Claims, object{"acr": loa3})
	strict := v.logIn(bank, "default", stepUp...)
	wantMembers(t, strict.Claims, object{"acr": query.Get("acr_values"), "sub": ordinary.Claims["sub"]})
	v.wantReuse(bank, strict, stepUp...)
	v.wantReuse(bank, strict)
	v.wantLoginRequired(bank, "acr_values", "method:everyday")
}

func TestTheGuideToAgeChecks(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, guideOptions(t, "guides/age.md"))
	kiosk := w.App(t, "kiosk")

	first := newVisitor(t, w).logIn(kiosk, "default", "scope", "openid age_over_18")
	second := newVisitor(t, w).logIn(kiosk, "default", "scope", "openid age_over_18")
	want := object{"age_over_18": true, "name": nil, "birthdate": nil, "nin": nil}
	wantMembers(t, first.Claims, want)
	wantMembers(t, kiosk.Userinfo(t, first.AccessToken).JSON, want)
	assert.Same(t, "the sub is repeated", first.Claims["sub"] == second.Claims["sub"], false)
	assert.Same(t, "the record's detail", w.AuditList("--outcome", "success")[0].Detail, "age_over_18=true")
}

func TestTheGuideToMobileApps(t *testing.T) {
	t.Parallel()
	const redirectURI = "se.example.bank:/callback"
	const returnLink = "se.example.bank://resume"
	options := guideOptions(t, "guides/mobile-apps.md")
	// The harness's method bankid is at Signicat, so add the one that calls BankID's own API.
	options.Clients = strings.Replace(options.Clients, "methods: [", "methods: [bankid-direct, ", 1)
	w := harness.Start(t, options)
	app := withoutSecret(t, w, "bank-app")

	for method, want := range map[string]struct{ returnURL, redirect, originAppScheme string }{
		"bankid-direct": {returnURL: returnLink},
		"bankid":        {redirect: returnLink},
		"freja":         {originAppScheme: returnLink},
	} {
		t.Run(method, func(t *testing.T) {
			phone := harness.NewBrowser(t)
			phone.Header.Set("User-Agent", "Mozilla/5.0 (iPhone; CPU iPhone OS 18_6 like Mac OS X)")
			r := app.Request("redirect_uri", redirectURI, "scope", "openid profile", "acr_values", "method:"+method)
			page := phone.Get(r.URL())
			link := assert.Must(url.Parse(w.OrderOf(t, page).Link)).Query()
			assert.Same(t, "returnUrl", newestOrder(t, w).ReturnURL, want.returnURL)
			assert.Same(t, "redirect", link.Get("redirect"), want.redirect)
			assert.Same(t, "originAppScheme", link.Get("originAppScheme"), want.originAppScheme)

			grant := codeGrant(t, r, w.Approve(t, page, "default"))
			grant.Set("client_id", "bank-app")
			reply := wantOK(t, app.Post(t, "/token", grant))
			wantMembers(t, idClaims(t, app, reply), object{"name": "Test Person Ett"})
			wantOK(t, refresh(t, app, reply.Text("refresh_token"), "client_id", "bank-app"))
		})
	}
}

func TestTheGuideToConnectingAnApplication(t *testing.T) {
	t.Parallel()
	const newURI = "http://127.0.0.1:9/moved"
	const newSecret = "another-secret-for-tests-0123456789abcdef"
	options := guideOptions(t, "guides/clients.md")
	options.Clients += "    " + withRefresh + "\n"
	w := harness.Start(t, options)
	shop := w.App(t, "shop")

	tokens := shop.Login(t, "bankid", "default", "scope", "openid profile nin")
	wantMembers(t, tokens.Claims, object{"name": "Test Person Ett", "nin": number})

	// The guide warns of an edit that replaces both the secret and the redirect URI, and says how to make it safe.
	statusAfterEdit := func(redirectURIs string) int {
		w.Stop()
		w.Clients = strings.NewReplacer(harness.Secret, newSecret, harness.RedirectURI, redirectURIs).Replace(options.Clients)
		w.Start()
		return shop.Userinfo(t, tokens.AccessToken).Status
	}
	assert.Same(t, "userinfo with the old URI kept", statusAfterEdit(newURI+", "+harness.RedirectURI), http.StatusOK)
	assert.Same(t, "userinfo with both replaced", statusAfterEdit(newURI), http.StatusUnauthorized)
}

func TestTheGuideToMovingFromIdfyed(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, guideOptions(t, "guides/idfyed-migration.md"))
	shop := w.App(t, "shop")

	r := shop.Request("response_type", "")
	page := harness.NewBrowser(t).Get(w.Issuer + "/main-oauth2/authz/begin?" + r.Params.Encode())
	reply := wantOK(t, shop.Post(t, "/api-oauth2/token/", codeGrant(t, r, w.Approve(t, page, "accents"))))
	wantMembers(t, idClaims(t, shop, reply), object{"amr": "diglias", "email": "tva@example.se", "address": object{"country": "SE"}})
}

func TestTheGuideToPages(t *testing.T) {
	t.Parallel()
	w := harness.Prepare(t, harness.Options{Settings: guideBlock(t, "guides/pages.md", "yaml")})
	logo := []byte(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32"/>`)
	assert.Check(t, os.WriteFile(filepath.Join(w.Dir, "logo.svg"), logo, 0o600))
	w.Start()

	page := open(t, w.App(t, harness.ClientID).Request("ui_locales", "sv")).Expect("choose")
	assert.Same(t, "the name is in the title", strings.Contains(page.Find("title").Text(), "Example Bank"), true)
	assert.Same(t, "the logo is shown", page.Has("header img"), true)
	assert.Same(t, "the link to help is in Swedish", page.Has("a[href='https://example.se/sv/help']"), true)
}
