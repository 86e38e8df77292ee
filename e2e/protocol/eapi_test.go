package protocol

import (
	"crypto/hmac"
	"crypto/md5"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator"
)

// response has EAPI approve, and returns the signed form before the browser has sent it.
func response(page *harness.Page, person string) (target string, form url.Values) {
	return page.Click("#approve", "person", person).Form("form#response")
}

// signed gives form the MAC that the service would.
func (w *world) signed(form url.Values) url.Values {
	var pairs []string
	for _, name := range slices.Sorted(maps.Keys(form)) {
		if strings.HasPrefix(name, "auth_") {
			pairs = append(pairs, name+"="+strings.Join(slices.Sorted(slices.Values(form[name])), ","))
		}
	}
	mac := hmac.New(md5.New, []byte(w.Sim.Credentials.EAPIKey))
	mac.Write([]byte(strings.Join(pairs, "&")))
	return changed(form, "mac", fmt.Sprintf("%X", mac.Sum(nil)))
}

// refusesResponse checks that what spoil makes of a response is refused, and that the real one still counts.
func (w *world) refusesResponse(t *testing.T, name string, spoil func(*testing.T, url.Values) url.Values) {
	t.Run(name, func(t *testing.T) {
		l := w.begin(t, "eapi-bankid", "scope", "openid nin")
		target, form := response(l.page, "default")
		want(t, "the status", l.browser.PostAcrossSites(target, spoil(t, form)).Expect("failure/unverified").Status, 400)
		l.browser.Get(pageOf(target)).Expect("away")
		want(t, "nin", l.Finish(t, l.browser.PostAcrossSites(target, w.signed(form))).Claims["nin"], defaultNumber)
	})
}

func TestRule3NothingCanBeSplicedIntoASignedText(t *testing.T) {
	w := start(t, harness.Options{})
	t.Run("only a valid hint is signed", func(t *testing.T) {
		for hint, sent := range map[string]string{
			"900101-2385": defaultNumber, "199001012386": "", "buffy@host": "",
			defaultNumber + "&auth_v=1": "", defaultNumber + "," + accentsNumber: "",
		} {
			l := w.begin(t, "eapi-otherunit", "login_hint", hint)
			want(t, "auth_userid for "+hint, l.page.URL.Query().Get("auth_userid"), sent)
			w.finish(t, l, l.page)
		}
	})
	t.Run("our own request is no response", func(t *testing.T) {
		l := w.begin(t, "eapi-otherunit", "login_hint", accentsNumber)
		request := l.page.URL.Query()
		l.browser.PostAcrossSites(request.Get("auth_returnlink"), request).Expect("failure/unverified")
	})
	for _, name := range []string{"auth_requestid", "auth_companyname", "auth_returnlink", "auth_rp_acme_a"} {
		w.refusesResponse(t, "a request's "+name, func(_ *testing.T, form url.Values) url.Values { return w.signed(changed(form, name, "x")) })
	}
	w.refusesResponse(t, "a parameter inside a value", func(_ *testing.T, form url.Values) url.Values {
		// The signed text stays the same, and so does the MAC.
		return changed(form, "auth_a_givenname", form.Get("auth_a_givenname")+"&auth_a_surname="+form.Get("auth_a_surname"), "auth_a_surname", "")
	})
	for _, name := range []string{"auth_userid", "auth_inresponseto", "auth_authnmethod"} {
		w.refusesResponse(t, "a repeated "+name, func(_ *testing.T, form url.Values) url.Values {
			form = changed(form)
			form[name] = []string{form.Get(name), form.Get(name)}
			return w.signed(form)
		})
	}
}

func TestEAPI(t *testing.T) {
	w := start(t, harness.Options{
		Upstreams: func(s *simulator.Simulator) string {
			return fmt.Sprintf("  posted: {type: eapi, url: %q, company: acme, mac_key: %q, request_method: post}", s.EAPIURL, s.Credentials.EAPIKey)
		},
		Methods: `  posted: {upstream: posted, authn_method: bankid}
  either: {upstream: idfyed, authn_method: any, allow: [bankid, telia]}
  connect: {upstream: idfyed, authn_method: diglias, register: true, attributes: [sn, acme_tier], connect: {acme_tier: gold}}`,
		Clients: harness.Client(harness.ClientID, "methods: [posted, either, connect, eapi-bankid]"),
	})
	t.Run("by POST", func(t *testing.T) {
		l := w.begin(t, "posted")
		want(t, "the form's target", l.page.Expect("post").Find("#onward").AttrOr("action", ""), w.Sim.EAPIURL)
		want(t, "amr", w.finish(t, l, l.page).Claims["amr"], "[bankid]")
	})
	t.Run("the service asks for the method", func(t *testing.T) {
		l := w.begin(t, "either")
		claims := w.finish(t, l, l.page.Click("#approve", "method", "telia")).Claims
		want(t, "amr and acr", []any{claims["amr"], claims["acr"]}, "[[telia] <nil>]")
		w.Approve(t, w.begin(t, "either").page.Click("#approve", "method", "diglias"), "").Expect("failure/unverified")
	})
	t.Run("Connect comes from the configuration", func(t *testing.T) {
		l := w.begin(t, "connect", "scope", "openid attributes", "auth_rp_acme_tier", "platinum", "auth_rp_acme_other", "1")
		sent := l.page.URL.Query()
		want(t, "the request", []any{sent["auth_rp_acme_tier"], sent["auth_rp_acme_other"], sent.Has("auth_timestamp"), l.page.Has("#register")}, "[[gold] [] true true]")
		want(t, "attributes", w.finish(t, l, l.page).Claims["attributes"], "map[acme_tier:gold]")
	})
	t.Run("evidence", func(t *testing.T) {
		tokens := w.app.Login(t, "eapi-bankid", "", "scope", "openid evidence")
		evidence, _ := w.app.Userinfo(t, tokens.AccessToken).JSON["evidence"].(map[string]any)
		want(t, "the evidence", namesOf(evidence, "reference"), "device_ip not_after not_before ocsp_response signature")
	})
	for code, c := range map[string]struct{ reason, told string }{
		"100": {"error", "access_denied"}, "101": {"error", "access_denied"}, "999": {"error", "access_denied"},
		"102": {"unavailable", "temporarily_unavailable"}, "201": {"rejected", "access_denied"}, "604": {"level_too_low", "access_denied"},
	} {
		t.Run("reject with "+code, func(t *testing.T) {
			l := w.begin(t, "eapi-bankid")
			page := l.page.Click("#fail", "error_code", code).Expect("failure/" + c.reason)
			wantIn(t, "the description", l.refused(t, page.Click("#cancel"), c.told).Get("error_description"), c.reason)
		})
	}
	t.Run("a stranger cannot cancel or reject", func(t *testing.T) {
		l := w.begin(t, "eapi-bankid")
		for _, link := range []string{"auth_cancellink", "auth_rejectlink", "auth_returnlink"} {
			w.browser(t).Get(l.page.URL.Query().Get(link) + "?inresponseto=other&error_code=100").Expect("failure/unverified")
		}
		w.finish(t, l, l.page)
	})
	t.Run("the response to an earlier try is late", func(t *testing.T) {
		l := w.begin(t, "eapi-bankid", "scope", "openid nin")
		target, form := response(l.page, "accents")
		again := l.browser.Get(pageOf(target)).Expect("away").Click("#retry")
		l.browser.PostAcrossSites(target, form).Expect("failure/unverified")
		want(t, "nin", w.finish(t, l, again).Claims["nin"], defaultNumber)
	})
	t.Run("a response after a cancel is late", func(t *testing.T) {
		l := w.begin(t, "eapi-bankid")
		target, form := response(l.page, "default")
		l.refused(t, l.browser.Get(pageOf(target)).Click("#cancel"), "access_denied")
		l.browser.PostAcrossSites(target, form).Expect("notice/ended")
	})
}
