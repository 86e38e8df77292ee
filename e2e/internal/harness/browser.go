package harness

import (
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"

	"github.com/PuerkitoBio/goquery"

	"portvakt/internal/testonly/assert"
)

// A Browser keeps cookies, follows redirects and sends forms. It runs no script.
type Browser struct {
	// Header is added to every request.
	Header http.Header
	Client *http.Client
	// Visited lists every URL that it has asked for.
	Visited []string

	t T
}

// NewBrowser returns a Browser with no cookies.
func NewBrowser(t T) *Browser {
	jar, _ := cookiejar.New(nil) // it has no error without options
	return &Browser{t: t, Header: http.Header{}, Client: &http.Client{
		Jar: jar, Timeout: Timeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// A Page is where a Browser has arrived.
type Page struct {
	URL    *url.URL
	Status int
	Header http.Header
	Body   string
	*goquery.Document
	// Response is set instead of a document when the browser was sent to the application, by query or by form.
	Response url.Values

	browser *Browser
}

// Get goes to address.
func (b *Browser) Get(address string) *Page {
	b.t.Helper()
	return b.visit(http.MethodGet, address, nil, true)
}

// Post sends a form from the target's own site.
func (b *Browser) Post(address string, form url.Values) *Page {
	b.t.Helper()
	return b.visit(http.MethodPost, address, form, true)
}

// PostAcrossSites sends a form as if from another site. Over plain http the provider's cookies are SameSite=Lax,
// so they are left out of the POST, and sent again with the redirect that follows.
func (b *Browser) PostAcrossSites(address string, form url.Values) *Page {
	b.t.Helper()
	return b.visit(http.MethodPost, address, form, strings.HasPrefix(address, "https:"))
}

// isApplication reports whether u is at the port that RedirectURI has, or is an app's own scheme.
func isApplication(u *url.URL) bool { return u.Port() == "9" || !strings.HasPrefix(u.Scheme, "http") }

// visit makes a request and follows its redirects. sendCookies applies to the first request only.
func (b *Browser) visit(method, address string, form url.Values, sendCookies bool) *Page {
	b.t.Helper()
	for range 10 {
		u, err := url.Parse(address)
		assert.Check(b.t, err)
		if isApplication(u) {
			if form == nil {
				form = u.Query()
			}
			return b.parse(&Page{URL: u, Response: form})
		}
		page := b.fetch(method, u, form, sendCookies)
		next, err := u.Parse(page.Header.Get("Location"))
		if page.Status/100 != 3 || err != nil {
			return page
		}
		method = http.MethodGet
		address = next.String()
		form = nil
		sendCookies = true
	}
	b.t.Fatalf("too many redirects, the last to %s", address)
	return nil
}

func (b *Browser) fetch(method string, u *url.URL, form url.Values, sendCookies bool) *Page {
	b.t.Helper()
	b.Visited = append(b.Visited, u.String())
	req, err := http.NewRequest(method, u.String(), strings.NewReader(form.Encode()))
	assert.Check(b.t, err)
	req.Header = b.Header.Clone()
	if method == http.MethodPost {
		req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	client := *b.Client
	if !sendCookies {
		client.Jar = nil
	}
	resp, err := client.Do(req)
	assert.Check(b.t, err)
	defer resp.Body.Close()
	if !sendCookies {
		b.Client.Jar.SetCookies(u, resp.Cookies())
	}
	body, err := io.ReadAll(resp.Body)
	assert.Check(b.t, err)
	return b.parse(&Page{URL: u, Status: resp.StatusCode, Header: resp.Header, Body: string(body)})
}

// parse fills in the Document of p, and returns p.
func (b *Browser) parse(p *Page) *Page {
	var err error
	p.Document, err = goquery.NewDocumentFromReader(strings.NewReader(p.Body))
	assert.Check(b.t, err)
	p.browser = b
	return p
}

// Has reports whether the page has an element.
func (p *Page) Has(selector string) bool { return p.Find(selector).Length() > 0 }

// Kind names one of the provider's pages, such as "wait", "failure/timeout" or "notice/expired".
// It is "application" once the browser has been sent back to the application.
func (p *Page) Kind() string {
	if p.Response != nil {
		return "application"
	}
	main := p.Find("main")
	detail := main.AttrOr("data-reason", "") + main.AttrOr("data-notice", "")
	return strings.TrimSuffix(main.AttrOr("data-page", "")+"/"+detail, "/")
}

// Expect fails the test unless the page is of this Kind.
func (p *Page) Expect(kind string) *Page {
	p.browser.t.Helper()
	if p.Kind() != kind {
		p.browser.t.Fatalf("want the page %s, got %s", kind, p)
	}
	return p
}

func (p *Page) String() string {
	text := strings.Join(strings.Fields(p.Find("body").Text()), " ")
	return p.Kind() + " (" + http.StatusText(p.Status) + ") at " + p.URL.String() + ": " + text
}

// Form returns the target and the fields of the form that selector picks or lies in.
// fields are names and values in turn, which replace those on the page.
func (p *Page) Form(selector string, fields ...string) (target string, form url.Values) {
	t := p.browser.t
	t.Helper()
	picked := p.Find(selector).First()
	element := picked.Closest("form")
	if element.Length() == 0 {
		t.Fatalf("no form has %s on the page %s", selector, p)
	}
	form = url.Values{}
	inputs := element.Find("input[name]:not([disabled]), select[name]")
	pressedButton := picked.Filter("button[name]")
	for _, field := range inputs.AddSelection(pressedButton).EachIter() {
		value := field.AttrOr("value", "")
		if field.Is("select") {
			value = field.Find("option[selected]").AttrOr("value", field.Find("option").AttrOr("value", ""))
		}
		form.Add(field.AttrOr("name", ""), value)
	}
	for i := 0; i < len(fields); i += 2 {
		form.Set(fields[i], fields[i+1])
	}
	action, err := p.URL.Parse(element.AttrOr("action", ""))
	assert.Check(t, err)
	return action.String(), form
}

// Click follows a link, or sends a form as Form reads it.
func (p *Page) Click(selector string, fields ...string) *Page {
	b := p.browser
	b.t.Helper()
	if href, ok := p.Find(selector).Attr("href"); ok {
		target, err := p.URL.Parse(href)
		assert.Check(b.t, err)
		return b.Get(target.String())
	}
	target, form := p.Form(selector, fields...)
	if !strings.Contains(target, "://"+p.URL.Hostname()) {
		return b.PostAcrossSites(target, form)
	}
	return b.Post(target, form)
}

// Reload asks for the page's address again.
func (p *Page) Reload() *Page {
	p.browser.t.Helper()
	return p.browser.Get(p.URL.String())
}

// Await reloads the page until it is no longer the waiting page.
func (p *Page) Await() *Page {
	p.browser.t.Helper()
	Eventually(p.browser.t, "the order to end", func() bool {
		p = p.Reload()
		return p.Kind() != "wait"
	})
	return p
}
