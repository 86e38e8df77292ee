package sampleapp

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
)

// longestValue is the number of characters shown of a claim, so that photos and signatures do not fill the page.
const longestValue = 400

type view struct {
	Issuer, PhoneURL, TownURL string
	Methods                   []string
	Error, Description        string
	Sections                  []section

	// Path is the address of the result page.
	Path                  string
	IDToken, RefreshToken string
	Refreshed             bool

	CanSign bool
	Signed  *signatureView
}

// A section shows one JSON object on the result page, both as a table of claims and as JSON.
type section struct {
	ID, Title, JSON string
	Rows            []row
}

type row struct {
	Name, Value, Note string
}

type claims map[string]json.RawMessage

func (a *app) view() view {
	c := a.config
	return view{Issuer: c.Issuer, PhoneURL: c.PhoneURL, TownURL: c.TownURL, Methods: c.Methods, CanSign: c.Key != nil}
}

func sections(rawToken string, idToken *oidc.IDToken, info *oidc.UserInfo) ([]section, error) {
	var header, payload, userinfo claims
	encoded, _, _ := strings.Cut(rawToken, ".")
	decoded, err := base64.RawURLEncoding.DecodeString(encoded)
	if err := errors.Join(err, json.Unmarshal(decoded, &header), idToken.Claims(&payload), info.Claims(&userinfo)); err != nil {
		return nil, fmt.Errorf("read the claims: %w", err)
	}
	return []section{
		payload.section("claims", "ID token claims"),
		header.section("header", "ID token header"),
		userinfo.section("userinfo", "Userinfo"),
	}, nil
}

func (c claims) section(id, title string) section {
	s := section{ID: id, Title: title, JSON: indent(c)}
	for _, name := range slices.Sorted(maps.Keys(c)) {
		r := row{Name: name}
		var list []string
		if json.Unmarshal(c[name], &list) == nil {
			r.Value = strings.Join(list, ", ")
		} else if json.Unmarshal(c[name], &r.Value) != nil {
			r.Value = indent(c[name])
		}
		var seconds int64
		if slices.Contains([]string{"iat", "exp", "nbf", "auth_time"}, name) && json.Unmarshal(c[name], &seconds) == nil {
			r.Note = time.Unix(seconds, 0).UTC().Format("2006-01-02 15:04:05 UTC")
		}
		if runes := []rune(r.Value); len(runes) > longestValue {
			r.Value = string(runes[:longestValue]) + "…"
			r.Note = "the rest is in the JSON"
		}
		s.Rows = append(s.Rows, r)
	}
	return s
}

func indent(v any) string {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false) // The template escapes it.
	_ = encoder.Encode(v)        // It has just been decoded from JSON.
	return strings.TrimSpace(text.String())
}
