package web

import (
	"cmp"
	"html/template"
	"net/url"
	"slices"
	"strings"

	"portvakt/upstream"
)

// This file has what templates call for the parts that all pages share.

// languageMark stands for the page's language in the operator's links.
const languageMark = "{language}"

// Asset returns the URL of a file in static.
func (v *view) Asset(name string) (string, error) {
	path, err := v.site.assets.path(name)
	if name == styleFile && v.ClientColour != "" {
		path += "?" + colourParameter + "=" + url.QueryEscape(strings.TrimPrefix(v.ClientColour, "#"))
	}
	return v.site.options.Base + path, err
}

// Operator is the name at the top of the page.
func (v *view) Operator() string { return cmp.Or(v.site.options.Name, v.texts["name.operator"]) }

// Logo is the name of the operator's logo in static, if there is one.
func (v *view) Logo() string { return v.site.assets.logo }

// Wordmark reports whether the logo spells the operator's name.
func (v *view) Wordmark() bool { return v.site.options.Wordmark }

// PhoneURL is the simulated phone, in the demo.
func (v *view) PhoneURL() string { return v.site.options.PhoneURL }

// Marks returns the logos of the application and of the page's eID, those that there are.
func (v *view) Marks() []template.URL {
	return slices.DeleteFunc([]template.URL{picture(v.ClientLogo), picture(v.method.Logo)}, func(u template.URL) bool { return u == "" })
}

// picture lets through an inline image, which html/template would refuse.
func picture(address string) template.URL {
	if !strings.HasPrefix(address, "data:image/") {
		return ""
	}
	return template.URL(address)
}

// FormattedMessage is Message read as Markdown.
func (v *view) FormattedMessage() template.HTML { return renderMarkdown(v.site.markdown, v.Message) }

// A labelled is a link or a language, with the words that it is shown as.
type labelled struct{ ID, Label, URL string }

// Links returns those of the operator's links that are set.
func (v *view) Links() (links []labelled) {
	options := v.site.options
	for _, l := range []labelled{{ID: "help", URL: options.HelpURL}, {ID: "privacy", URL: options.PrivacyURL}, {ID: "accessibility", URL: options.AccessibilityURL}} {
		if l.URL != "" {
			links = append(links, labelled{l.ID, v.texts["link."+l.ID], strings.ReplaceAll(l.URL, languageMark, v.Language)})
		}
	}
	return links
}

// Support is the operator's link for help, if there is one, labelled with its host, mail address or number.
func (v *view) Support() *labelled {
	u, err := url.Parse(strings.ReplaceAll(v.site.options.HelpURL, languageMark, v.Language))
	if err != nil || u.Scheme == "" {
		return nil
	}
	return &labelled{Label: cmp.Or(u.Opaque, strings.TrimSuffix(u.Host+u.Path, "/")), URL: u.String()}
}

// OtherLanguages returns the languages to switch to, on a page that can be had again.
func (v *view) OtherLanguages() (others []labelled) {
	if v.Address == "" && v.Switch == nil || v.Name == "post" {
		return nil
	}
	for _, language := range v.site.Languages() {
		if language != v.Language {
			others = append(others, labelled{ID: language, Label: v.site.texts[language]["name.language"]})
		}
	}
	return others
}

// GetApp is where the page's eID tells newcomers how to get its app, if that is known.
func (v *view) GetApp() string {
	switch v.method.Brand {
	case upstream.BankID:
		return "https://install.bankid.com/"
	case upstream.Freja, upstream.FrejaOrgID:
		return "https://frejaeid.com/"
	default:
		return ""
	}
}
