package web

import (
	"bytes"
	"fmt"
	"html/template"
	"maps"
	"net/url"
	"slices"
	"strings"

	"portvakt/upstream"
)

const (
	layoutFile = "layout.html"
	postFile   = "post.html"
)

// sharedFiles are parsed with every page. Each other file is one page.
func sharedFiles() []string { return []string{layoutFile, "parts.html", "icons.html"} }

// loadTemplates returns a set of templates for each page, by the page's name.
func loadTemplates(dir string) (map[string]*template.Template, error) {
	builtIn, err := readBuiltInFiles(templatesFolder)
	if err != nil {
		return nil, err
	}
	names := slices.Sorted(maps.Keys(builtIn))
	overrides, err := readOperatorFiles(dir, templatesFolder, names)
	if err != nil {
		return nil, err
	}
	sets := map[string]*template.Template{}
	for _, page := range names {
		if slices.Contains(sharedFiles(), page) {
			continue
		}
		set := template.New("").Funcs(template.FuncMap{"link": safeLink})
		for _, name := range append(sharedFiles(), page) {
			// The operator's file comes second, so it needs to define only what it changes.
			for _, source := range []string{string(builtIn[name]), overrides[name]} {
				if source == "" {
					continue
				}
				if _, err := set.New(name).Parse(source); err != nil {
					return nil, fmt.Errorf("reading the templates: %w", err)
				}
			}
		}
		main := `{{template "` + page + `" .}}`
		if page == postFile {
			// The script that submits the form is added here, so that it is there even if the operator replaces the templates.
			main += `<script src="{{.Asset "onward.js"}}"></script>`
		}
		if _, err := set.New("main").Parse(main); err != nil {
			return nil, fmt.Errorf("reading the templates: %w", err)
		}
		sets[strings.TrimSuffix(page, ".html")] = set
	}
	return sets, nil
}

// safeLink marks a URL as safe for an href, since html/template would refuse an app's custom scheme.
// It returns "" for a malformed URL, and for a scheme that could run script in the page. Templates call it as "link".
func safeLink(address string) template.URL {
	u, err := url.Parse(address)
	if err != nil || slices.Contains([]string{"javascript", "vbscript", "data", "blob"}, u.Scheme) {
		return ""
	}
	return template.URL(address)
}

// checkTemplates renders each kind of page, because most mistakes in a template show only when it is executed.
func (s *Site) checkTemplates() error {
	for _, page := range samplePages() {
		if err := s.execute(new(bytes.Buffer), page); err != nil {
			return err
		}
	}
	return nil
}

// samplePages returns each kind of page, both with few fields set and with many.
func samplePages() []Page {
	const address = "/sample"
	const logo = "data:image/png,"
	frame := Frame{Client: "Sample", ClientLogo: logo, ClientColour: defaultColour, Address: address, Message: "Sample"}
	method := Method{
		ID: "sample", Brand: upstream.BankID, Variant: upstream.ThisDevice, Label: "Sample", Logo: logo, UsedLast: true,
	}
	fields := url.Values{"sample": {"sample"}}
	return []Page{
		ChoosePage{Methods: []Method{method}},
		ChoosePage{Frame: frame, Methods: []Method{method, {}}},
		ChoosePage{Frame: Frame{Branding: &Branding{Name: "Sample", Logo: logo}}, Methods: []Method{method}},
		IdentifyPage{Kind: upstream.ByEmail},
		IdentifyPage{Frame: frame, Method: method, Kind: upstream.ByNumber, Fault: upstream.Mistyped, CanChoose: true},
		WaitPage{Pushed: true},
		WaitPage{Frame: frame, Pushed: true, Typed: upstream.Identifier{Kind: upstream.ByEmail, Value: "sample"}},
		WaitPage{Frame: frame, Method: method, QR: "sample", SecondsLeft: 1, CanChoose: true, Enlarged: true},
		WaitPage{Frame: frame, Method: method, SameDevice: true, AppLink: address},
		WaitPage{Frame: Frame{Message: "Sample", Markdown: true}, SameDevice: true, LinkSpent: true},
		WaitPage{Paused: true},
		AwayPage{},
		AwayPage{Frame: frame, Method: method, CanChoose: true},
		FailurePage{Link: address},
		FailurePage{Frame: frame, Method: Method{ID: "sample"}, Reason: upstream.NotStarted, Reference: "sample", CanChoose: true},
		NoticePage{Frame: Frame{Switch: &LanguageSwitch{URL: address}}, Notice: NotFound},
		NoticePage{Frame: frame, Notice: Finished},
		NoticePage{Frame: frame, Notice: Unavailable, Detail: "Sample", Reference: "sample", Home: address, Retry: address},
		NoticePage{Notice: Busy, RetryForm: &Form{URL: address, Fields: fields}},
		PostPage{Frame: frame, URL: address, Fields: fields},
		LogoutPage{},
		LogoutPage{Frame: frame, URL: address, Fields: fields, Home: address},
	}
}
