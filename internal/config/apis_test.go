package config

import (
	"errors"
	"strings"
	"testing"

	"portvakt/internal/settings"
)

func TestEachProblemWithAPIsNamesItsFix(t *testing.T) {
	const orders = "apis: [{id: 'https://orders.example.se', scopes: orders.read}]\n"
	client := func(more string) string {
		return "clients: [{methods: bankid, redirect_uris: 'https://a.example.se', " + more + "}]"
	}
	for text, fix := range map[string]string{
		"apis: [{scopes: a}]":                                  "the API's address",
		"apis: [{id: orders}]":                                 "one absolute URI",
		"apis: [{id: 'https://a.example.se#b'}]":               "no fragment",
		"apis: [{id: 'https://id.example.se/userinfo'}]":       "own userinfo",
		"apis: [{id: 'urn:a'}, {id: 'urn:a'}]":                 "give each its own",
		"apis: [{id: 'urn:a', scopes: 'a b'}]":                 "write a list",
		"apis: [{id: 'urn:a', scopes: Profile}]":               "Portvakt's own scopes",
		"apis: [{id: 'urn:a', scopes: age_over_18}]":           "Portvakt's own scopes",
		"apis: [{id: 'a:', scopes: a}, {id: 'b:', scopes: A}]": "belongs to one API",
		"apis: [{id: 'urn:a', claims: profile}]":               "claims and not scopes",
		"apis: [{id: 'urn:a', claims: sub}]":                   "no claim about a person",
		"apis: [{id: 'urn:a', claims: attributes}]":            "fit in a header",
		"apis: [{id: 'urn:a', claims: picture}]":               "fit in a header",
		"apis: [{id: 'urn:a', claims: evidence}]":              "fit in a header",
		"apis: [{id: 'urn:a', lifetime: 2h}]":                  "from 1s to 1h",

		"lifetimes: {access_token: 1m}\napis: [{id: 'urn:a', lifetime: 2m}]":                        "shorten it",
		client("id: a, apis: 'urn:a'"):                                                              "at the top level",
		orders + client("id: a, apis: 'https://orders.example.se/'"):                                "use one of: https://orders.example.se",
		orders + client("id: a, scopes: orders.read"):                                               "add that to the client's apis",
		orders + client("id: 'https://orders.example.se'"):                                          "the same aud",
		orders + "clients: [{id: a, secret: s, introspects: b, apis: 'https://orders.example.se'}]": "logs nobody in",
	} {
		_, err := load(t, text+"\n")
		problems, _ := errors.AsType[settings.Problems](err)
		if len(problems) != 1 || !strings.Contains(problems[0].Message, fix) {
			t.Errorf("%s: got %v, want only %q", text, err, fix)
		}
	}
}
