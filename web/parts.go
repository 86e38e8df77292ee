package web

import (
	"cmp"
	"html/template"
	"net/url"
	"slices"
	"strings"

	"portvakt/internal/settings"
	"portvakt/upstream"
)

// This file has the methods that templates call for the parts that all pages share.

// Asset returns the URL of a file in static. On a page with a Branding, the logo and the tab's icon are that
// Branding's, so an operator's own template shows them too.
func (v *view) Asset(name string) (template.URL, error) {
	if v.Branding != nil && name == brandingLogo {
		return inlineImageURL(v.Branding.Logo), nil
	}
	if v.Branding != nil && name == iconFile {
		return v.Branding.icon()
	}
	path, err := v.site.assets.path(name)
	if colour := v.colour(); name == styleFile && colour != "" {
		path += "?" + colourParameter + "=" + url.QueryEscape(strings.TrimPrefix(colour, "#"))
	}
	return template.URL(v.site.options.Base + path), err
}

// Operator is the name at the top of the page.
func (v *view) Operator() string { return cmp.Or(v.branding().Name, v.texts["name.operator"]) }

// Logo is the name to give Asset for the logo at the top of the page, if there is one.
func (v *view) Logo() string {
	switch {
	case v.Branding == nil:
		return v.site.assets.logo
	case v.Branding.Logo == "":
		return ""
	}
	return brandingLogo
}

// Wordmark reports whether the logo contains the name.
func (v *view) Wordmark() bool {
	if v.Branding != nil {
		return v.Branding.isWordmark()
	}
	return v.site.options.Wordmark
}

// PhoneURL is the address of the demo's simulated phone, or "" outside the demo.
func (v *view) PhoneURL() string { return v.site.options.PhoneURL }

// Marks returns the logos of the application and of the page's eID, leaving out any that is not set.
func (v *view) Marks() []template.URL {
	logos := []template.URL{inlineImageURL(v.ClientLogo), inlineImageURL(v.method.Logo)}
	return slices.DeleteFunc(logos, func(u template.URL) bool { return u == "" })
}

// inlineImageURL marks a data:image/ URL as safe, since html/template would refuse it. It returns "" for any other URL.
func inlineImageURL(address string) template.URL {
	if !strings.HasPrefix(address, "data:image/") {
		return ""
	}
	return template.URL(address)
}

// FormattedMessage returns Message rendered from Markdown to HTML.
func (v *view) FormattedMessage() template.HTML { return renderMarkdown(v.site.markdown, v.Message) }

// A navItem is a link or a language button, with its label.
type navItem struct{ ID, Label, URL string }

// Links returns those of the three links that are set.
func (v *view) Links() (links []navItem) {
	branding := v.branding()
	all := []navItem{
		{ID: "help", URL: branding.HelpURL},
		{ID: "privacy", URL: branding.PrivacyURL},
		{ID: "accessibility", URL: branding.AccessibilityURL},
	}
	for _, link := range all {
		if link.URL == "" {
			continue
		}
		link.Label = v.texts["link."+link.ID]
		link.URL = strings.ReplaceAll(link.URL, settings.LanguagePlaceholder, v.Language)
		links = append(links, link)
	}
	return links
}

// Support is the link for help, if there is one, labelled with its host, mail address or number.
func (v *view) Support() *navItem {
	u, err := url.Parse(strings.ReplaceAll(v.branding().HelpURL, settings.LanguagePlaceholder, v.Language))
	if err != nil || u.Scheme == "" {
		return nil
	}
	return &navItem{Label: cmp.Or(u.Opaque, strings.TrimSuffix(u.Host+u.Path, "/")), URL: u.String()}
}

// OtherLanguages returns the languages to switch to. A page that cannot be requested again has none.
func (v *view) OtherLanguages() (others []navItem) {
	canRequestAgain := v.Address != "" || v.Switch != nil
	if !canRequestAgain || v.Name == "post" {
		return nil
	}
	for _, language := range v.site.Languages() {
		if language != v.Language {
			others = append(others, navItem{ID: language, Label: v.site.texts[language]["name.language"]})
		}
	}
	return others
}

// GetApp returns the URL where a new user can get the app of the page's eID, or "" if none is known.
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
