package protocol

import (
	"net/url"
	"testing"

	"portvakt/e2e/internal/harness"
)

func TestNoticesAndLogoutHaveALanguageSwitch(t *testing.T) {
	w := start(t, harness.Options{})
	// through switches twice, since the first choice must not stand in the way of the second.
	through := func(t *testing.T, page *harness.Page, kind string) *harness.Page {
		t.Helper()
		home := page.Expect(kind).Find("#home").AttrOr("href", "")
		for _, language := range []string{"fi", "da"} {
			page = page.Click("#language-" + language).Expect(kind)
			want(t, "the language and the way back", []string{languageOf(page), page.Find("#home").AttrOr("href", "")}, "["+language+" "+home+"]")
		}
		return page
	}
	for kind, address := range map[string]string{
		"notice/front":          w.Issuer + "/",
		"notice/not_found":      w.Issuer + "/nothing",
		"notice/bad_redirect":   w.Issuer + "/authorize?client_id=" + harness.ClientID + "&redirect_uri=https://example.se/unescaped",
		"notice/unknown_client": w.Issuer + "/authorize?client_id=nobody&ui_locales=sv",
	} {
		t.Run(kind, func(t *testing.T) { through(t, w.browser(t).Get(address), kind) })
	}
	t.Run("a login in another browser, and one that has ended", func(t *testing.T) {
		l := w.begin(t, "freja")
		through(t, w.browser(t).Get(l.page.URL.String()), "notice/other_browser")
		l.refused(t, l.page.Click("#cancel"), "access_denied")
		l.refused(t, through(t, l.page.Reload(), "notice/ended").Click("#cancel"), "access_denied")
	})
	t.Run("a form of a login that is gone", func(t *testing.T) {
		l := w.begin(t, "freja")
		w.exec(t, "DELETE FROM logins")
		through(t, l.page.Click("#cancel"), "notice/expired")
	})
	t.Run("logout", func(t *testing.T) {
		b, faulty := w.browser(t), url.Values{"client_id": {"nobody"}, "ui_locales": {"sv"}}
		for _, page := range []*harness.Page{b.Get(w.Issuer + "/logout?" + faulty.Encode()), b.Post(w.Issuer+"/logout", faulty)} {
			page = through(t, page, "logout").Click("#logout")
			want(t, "the language afterwards", languageOf(page), "da")
			through(t, page, "notice/logged_out")
		}
	})
}

func TestAPrefetchedPageLeadsOn(t *testing.T) {
	w := start(t, harness.Options{})
	page := w.browser(t, "Sec-Purpose", "prefetch").Get(w.Issuer + "/authorize?ui_locales=sv").Expect("notice/preview")
	want(t, "the button", page.Find("#retry").Text(), "Fortsätt")
	want(t, "it looks like a fault", page.Has(".problem"), false)
}
