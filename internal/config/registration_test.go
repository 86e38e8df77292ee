package config

import (
	"errors"
	"strings"
	"testing"

	"portvakt/internal/settings"
)

func TestEachProblemWithCallersAndPagesNamesItsFix(t *testing.T) {
	const plane = "{name: plane, token: " + secret + ", methods: bankid"
	caller := func(more string) string { return "registration: [" + plane + ", " + more + "}]" }
	pages := func(text string) string {
		return "clients: [{id: a, methods: bankid, redirect_uris: 'https://a.example.se', pages: " + text + "}]"
	}
	for _, wrong := range []struct{ text, key, fix string }{
		{"registration: [{name: plane, methods: bankid}]", "token", "openssl rand"},
		{"registration: [{name: plane, token: short, methods: bankid}]", "token", "at least 16"},
		{"registration: [{name: Plane, token: " + secret + ", methods: bankid}]", "name", "lower-case"},
		{"registration: [{name: plane, token: " + secret + "}]", "methods", "list the methods"},
		{"registration: [{name: plane, token: " + secret + ", methods: bankd}]", "methods", `did you mean "bankid"`},
		{"registration: [" + plane + "}, {name: b, token: " + secret + ", methods: bankid}]", "token", "also the token of plane"},
		{"registration: [" + plane + "}, {name: plane, token: b" + secret + ", methods: bankid}]", "name", "give each its own"},
		{caller("scopes: profil"), "scopes", `did you mean "profile"`},
		{caller("scopes: offline_access"), "scopes", "refresh_token"},
		{"apis: [{id: 'urn:a', scopes: read}]\n" + caller("scopes: read"), "scopes", "add that to the caller's apis"},
		{caller("subjects: all"), "subjects", "public"},
		{caller("hosts: 'https://a.example.se'"), "hosts", "is no host"},
		{caller("hosts: '*'"), "hosts", "is no host"},
		{caller("hosts: '*.se'"), "hosts", "is no host"},
		{pages("Norrby"), "pages", "settings under it"},
		{pages("{color: '#fff'}"), "pages.color", `did you mean "colour"`},
		{pages("{colour: green}"), "pages.colour", "#rrggbb"},
		{pages("{wordmark: true}"), "pages.wordmark", "there is no logo"},
		{pages("{privacy_url: 'mailto:a@example.se'}"), "pages.privacy_url", "is not a link"},
		{pages("{help_url: 'https://a.example.se/{lang}'}"), "pages.help_url", "the only placeholder"},
	} {
		_, err := load(t, wrong.text+"\n")
		problems, _ := errors.AsType[settings.Problems](err)
		if len(problems) != 1 || !strings.HasSuffix(problems[0].Key, "]."+wrong.key) || !strings.Contains(problems[0].Message, wrong.fix) {
			t.Errorf("%s: got %v, want only %q at %s", wrong.text, err, wrong.fix, wrong.key)
		}
	}
}
