package web

import (
	"regexp"
	"strings"
	"testing"

	"portvakt/upstream"
)

func TestSigningNeverSpeaksOfLoggingIn(t *testing.T) {
	words := map[string]struct{ login, signing string }{
		"en": {`\blog(ged|ging)? (you )?in\b|login`, "Sign"},
		"sv": {`logga(r|ts)? in|inloggn`, "Skriv under"},
		"nb": {`logg(e|er|et)? (deg )?inn|innlogg`, "Signer"},
		"da": {`log(ge|ger|get)? (dig )?ind|login|indlog`, "Underskriv"},
		"fi": {`kirjau|tunnistaut`, "Allekirjoita"},
	}
	// These are shown outside any login.
	elsewhere := regexp.MustCompile(`^(sign\.|name\.operator|logout\.|action\.(logout|stay)|notice\.(unknown_client|bad_redirect|logged_out|front|preview|not_found))`)
	site := newSite(t, Options{})
	for _, language := range Languages() {
		login, all := regexp.MustCompile("(?i)"+words[language].login), site.texts[language]
		for key := range all {
			plain, _, _ := strings.Cut(key, "@")
			if replaced, ok := strings.CutPrefix(plain, signingPrefix); ok && all[replaced] == "" {
				t.Errorf("%s in %s replaces no text", key, language)
			}
			for _, brand := range []upstream.Brand{upstream.BankID, upstream.Freja, upstream.FrejaOrgID} {
				text, _ := localizer{texts: all, method: Method{Brand: brand}, signing: true}.T(plain)
				if !elsewhere.MatchString(key) && login.MatchString(text) {
					t.Errorf("%s in %s says %q to someone who signs with %s", plain, language, text, brand)
				}
			}
		}
		page := WaitPage{Frame: Frame{Language: language, Client: "Shop", Address: address, Signing: true}, Method: Method{Brand: upstream.BankID}}
		contains(t, render(t, site, page), "<h1>"+words[language].signing, all["sign.heading.client"]+` <strong id="client">Shop`)
	}
}
