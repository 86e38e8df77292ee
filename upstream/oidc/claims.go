package oidc

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
)

// A claimSet holds the claims of an ID token or of userinfo. The settings decide which of them are read.
type claimSet map[string]json.RawMessage

// merge returns the ID token's claims, and those of userinfo that it lacks. acr and amr are
// taken from the ID token alone, since userinfo may describe another login.
func merge(token, userinfo claimSet) claimSet {
	all := claimSet{}
	maps.Copy(all, userinfo)
	delete(all, "acr")
	delete(all, "amr")
	for name := range token {
		if token.has(name) {
			all[name] = token[name]
		}
	}
	return all
}

// raw returns a claim's JSON, or nil if it is absent or null. A name with a dot can also mean a member of an object,
// as address.country does. A claim with exactly that name comes first.
func (c claimSet) raw(name string) json.RawMessage {
	if value, ok := c[name]; ok && string(value) != "null" {
		return value
	}
	outer, inner, isNested := strings.Cut(name, ".")
	var members claimSet
	if !isNested || json.Unmarshal(c[outer], &members) != nil {
		return nil
	}
	return members.raw(inner)
}

func (c claimSet) has(name string) bool { return c.raw(name) != nil }

// values returns a claim that is a list, or a single value, as texts. Numbers and truth values are spelt as in JSON.
func (c claimSet) values(name string) (texts []string) {
	var items []json.RawMessage
	if json.Unmarshal(c.raw(name), &items) != nil {
		items = []json.RawMessage{c.raw(name)}
	}
	for _, item := range items {
		var text string
		if json.Unmarshal(item, &text) != nil && !strings.ContainsAny(string(item), "{[") {
			text = string(item)
		}
		if text != "" {
			texts = append(texts, text)
		}
	}
	return texts
}

// text returns a claim that has exactly one value, or else "".
func (c claimSet) text(name string) string {
	if values := c.values(name); len(values) == 1 {
		return strings.TrimSpace(values[0])
	}
	return ""
}

// firstText returns the first of the named claims that has a text.
func (c claimSet) firstText(names []string) string {
	for _, name := range names {
		if text := c.text(name); text != "" {
			return text
		}
	}
	return ""
}

func haveCommonValue(some, others []string) bool {
	return slices.ContainsFunc(some, func(value string) bool { return slices.Contains(others, value) })
}
