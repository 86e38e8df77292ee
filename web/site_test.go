package web

import (
	"html"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"portvakt/upstream"
)

const address = "/id/login/abc"

func newSite(t testing.TB, options Options) *Site {
	t.Helper()
	site, err := New(options)
	if err != nil {
		t.Fatal(err)
	}
	return site
}

func render(t *testing.T, site *Site, page Page) string {
	t.Helper()
	w := httptest.NewRecorder()
	if err := site.Render(w, http.StatusOK, page); err != nil {
		t.Fatalf("%+v: %v", page, err)
	}
	return w.Body.String()
}

func get(site *Site, path string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	site.Static().ServeHTTP(w, httptest.NewRequest(http.MethodGet, path, nil))
	return w
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

// forms returns what each form on the page sends, by the id of its button.
func forms(page string) map[string]string {
	found := map[string]string{}
	for _, form := range regexp.MustCompile(`(?s)<form.*?</form>`).FindAllString(page, -1) {
		values := url.Values{}
		for _, field := range regexp.MustCompile(`type="hidden" name="(.*?)" value="([^"]*)">`).FindAllStringSubmatch(form, -1) {
			values.Add(field[1], html.UnescapeString(field[2]))
		}
		button := regexp.MustCompile(`<button.*?(?:id|data-method)="(.*?)"`).FindStringSubmatch(form)
		// Leave out the language switch and the no-JavaScript cancel button, which other tests cover.
		if !strings.HasPrefix(button[1], "language-") && button[1] != "cancel-now" {
			found[button[1]] = values.Encode()
		}
	}
	return found
}

func TestPagesNeedNothingThatThePolicyForbids(t *testing.T) {
	site := newSite(t, Options{})
	forbidden := regexp.MustCompile(`<style|\sstyle=|\son[a-z]+=|<script>|[^>]</script>|//|ZgotmplZ`)
	image := regexp.MustCompile(`"data:image.*?"|<a id="get-app" href=".*?"`)
	for _, page := range samplePages() {
		w := httptest.NewRecorder()
		if err := site.Render(w, http.StatusTeapot, page); err != nil || w.Code != http.StatusTeapot {
			t.Fatalf("%T: status %d, %v", page, w.Code, err)
		}
		if found := forbidden.FindString(image.ReplaceAllString(w.Body.String(), "")); found != "" {
			t.Errorf("%T has %q", page, found)
		}
		contains(t, w.Header().Get("Content-Security-Policy"), "default-src 'none'", "frame-ancestors 'none'")
		contains(t, w.Header().Get("X-Frame-Options"), "DENY")
		contains(t, w.Header().Get("X-Content-Type-Options"), "nosniff")
		contains(t, w.Header().Get("Cache-Control"), "no-store")
		contains(t, w.Header().Get("Referrer-Policy"), "strict-origin")
	}
}

func TestEachPageOffersItsButtons(t *testing.T) {
	site := newSite(t, Options{})
	frame, method := Frame{Address: address}, Method{ID: "m", Brand: upstream.BankID}
	const cancel, choose = "action=cancel", "action=choose"
	const thisDevice, otherDevice = "action=start&device=this&method=m", "action=start&device=other&method=m"
	// buttons maps the id of each button to the fields that its form posts.
	type buttons = map[string]string
	for _, test := range []struct {
		page Page
		want buttons
	}{
		{ChoosePage{frame, []Method{method}}, buttons{"m": "action=start&method=m", "cancel": cancel}},
		{WaitPage{Frame: frame, Method: method, CanChoose: true},
			buttons{"extend": "action=extend", "switch-device": thisDevice, "choose": choose, "cancel": cancel}},
		{WaitPage{Frame: frame, Method: method, Enlarged: true},
			buttons{"extend": "action=extend&qr=large", "switch-device": thisDevice, "cancel": cancel}},
		{WaitPage{Frame: frame, Method: method, SameDevice: true},
			buttons{"extend": "action=extend", "switch-device": otherDevice, "cancel": cancel}},
		{WaitPage{Frame: frame, Method: method, SameDevice: true, LinkSpent: true},
			buttons{"renew": "action=renew", "extend": "action=extend", "switch-device": otherDevice, "cancel": cancel}},
		{WaitPage{Frame: frame, Method: method, Pushed: true}, buttons{"cancel": cancel, "retry": "action=start&method=m"}},
		{AwayPage{frame, method, true}, buttons{"retry": "action=start&method=m", "choose": choose, "cancel": cancel}},
		{FailurePage{Frame: frame, Method: method, Reason: upstream.Timeout, CanChoose: true},
			buttons{"retry": otherDevice, "choose": choose, "cancel": cancel}},
		{FailurePage{Frame: frame, Method: method, Reason: upstream.NotStarted, SameDevice: true, CanSwitch: true},
			buttons{"retry": thisDevice, "switch-device": otherDevice, "cancel": cancel}},
		{FailurePage{Method: method, CanChoose: true, Link: address}, buttons{}},
		{NoticePage{Frame: frame, Notice: Finished}, buttons{"continue": "action=continue"}},
		{NoticePage{Frame: frame, Notice: Expired}, buttons{"cancel": cancel}},
		{NoticePage{Notice: OtherBrowser}, buttons{}},
		{PostPage{URL: "app:/done", Fields: url.Values{"a": {"1", `"&<`}}}, buttons{"continue": "a=1&a=%22%26%3C"}},
	} {
		got := forms(render(t, site, test.page))
		same := len(got) == len(test.want)
		for button, fields := range test.want {
			same = same && got[button] == fields
		}
		if !same {
			t.Errorf("%+v\n got %v\nwant %v", test.page, got, test.want)
		}
	}
}

func TestTextIsEscaped(t *testing.T) {
	const text = `"><b>{eid}`
	site := newSite(t, Options{Name: text})
	frame, method := Frame{Client: text, Message: text + "\nnext"}, Method{ID: text, Brand: upstream.OtherBrand, Label: text}
	for _, page := range []Page{
		ChoosePage{frame, []Method{method}},
		IdentifyPage{Frame: frame, Method: method, Kind: upstream.ByEmail, Value: text},
		WaitPage{Frame: frame, Method: method},
	} {
		body := render(t, site, page)
		if strings.Contains(body, "<b>") {
			t.Errorf("%T lets markup through", page)
		}
		contains(t, html.UnescapeString(body), "Message from "+text, "Log in with "+text, text+"\nnext")
	}
}

func TestLinksMayOpenAppsButNotRunScript(t *testing.T) {
	site := newSite(t, Options{})
	contains(t, render(t, site, NoticePage{Notice: Expired, Home: "se.example.app:/back"}), `href="se.example.app:/back"`)
	for _, home := range []string{"javascript:void(0)", " JavaScript:void(0)", "java\tscript:void(0)", "data:text/html,x"} {
		contains(t, render(t, site, NoticePage{Notice: Expired, Home: home}), `href=""`)
	}
}

func TestFaultIsTiedToItsField(t *testing.T) {
	page := IdentifyPage{Kind: upstream.ByNumber, Value: "199001012385", Fault: upstream.Mistyped}
	contains(t, render(t, newSite(t, Options{}), page),
		"<title>Error: ", `aria-invalid="true" aria-describedby="fault hint"`, `id="fault"`, `inputmode="numeric"`, `value="199001012385"`)
}

func TestStaticFiles(t *testing.T) {
	style := regexp.MustCompile(`href="/id(/static/\w+/style.css)"`)
	site := newSite(t, Options{Base: "/id", Colour: "#006400"})
	path := style.FindStringSubmatch(render(t, site, ChoosePage{}))[1]
	w := get(site, path)
	contains(t, w.Body.String(), "--accent: #006400")
	contains(t, w.Header().Get("Cache-Control"), "immutable")
	contains(t, w.Header().Get("Content-Type"), "text/css")

	other := get(newSite(t, Options{}), path)
	if other.Code != http.StatusOK || other.Header().Get("Cache-Control") != "no-store" {
		t.Errorf("a replica with other files gave %d, %v", other.Code, other.Header())
	}
	for _, path := range []string{"/static/", "/static/x/", "/static/x/../templates/layout.html"} {
		if code := get(site, path).Code; code != http.StatusNotFound {
			t.Errorf("%s gave %d", path, code)
		}
	}
}

func TestLanguage(t *testing.T) {
	site := newSite(t, Options{})
	for _, test := range [][3]string{
		{"", "", "en"},
		{"de SV-fi en", "en", "sv"},
		{"nn", "sv", "nb"},
		{"de", "no,en;q=0.5", "nb"},
		{"sv_SE", "", "sv"},
		{"da-DK", "sv", "da"},
		{"", "fi-FI, sv;q=0.9", "fi"},
		{"", "is, en;q=0.7, sv-SE ; q=0.8", "sv"},
		{"", "sv;q=0, nb;q=x, *", "en"},
		{"svenska", ";;,=,", "en"},
	} {
		if got := site.Language(test[0], test[1]); got != test[2] {
			t.Errorf("Language(%q, %q) = %s, want %s", test[0], test[1], got, test[2])
		}
	}
}

func TestOnlyTheOperatorsLanguagesAreOffered(t *testing.T) {
	site := siteFrom(t, "languages: [sv, nb]", nil)
	if asked, neither := site.Language("da no", "sv"), site.Language("fi", "en"); asked != "nb" || neither != "sv" {
		t.Errorf("got %s and %s, want nb and sv", asked, neither)
	}
	page := render(t, site, ChoosePage{Frame: Frame{Language: "sv", Address: address}})
	if got := regexp.MustCompile(`id="language-\w+`).FindAllString(page, -1); len(got) != 1 || got[0] != `id="language-nb` {
		t.Errorf("the switch offers %q", got)
	}
}

func TestEveryColourKeepsItsContrast(t *testing.T) {
	if got := contrast(0x767676, white); got < 4.54 || got > 4.55 {
		t.Fatalf("the contrast of #767676 on white is %f, want 4.54", got)
	}
	contains(t, string(newSite(t, Options{}).assets.files[styleFile]), "--tint: "+lightBackground.String(), "--tint: "+darkBackground.String())
	for i := range colour(1 << 12) {
		c := (i>>8<<16 | i>>4&15<<8 | i&15) * 17
		dark := c.withContrast(darkBackground, darkContrast)
		least := min(contrast(c, c.textColour()), contrast(c.withContrast(lightBackground, textContrast), white),
			contrast(dark, dark.textColour()), contrast(dark, darkBackground))
		if least < 4.5 {
			t.Errorf("%s gives a contrast of %.2f", c, least)
		}
	}
}
