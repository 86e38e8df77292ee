package freja

import (
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"portvakt/upstream"
)

// Freja's limits on an Organisation ID and its offer. They are checked here because Freja's errors do not give them.
const (
	maxTitle          = 22
	maxIdentifierName = 30
	maxIdentifier     = 128
	maxOrgAttributes  = 10
	maxAttributeName  = 64
	maxAttributeValue = 256

	shortestOffer = 2 * time.Minute
	longestOffer  = 30 * 24 * time.Hour
	// expiryMargin keeps an expiry inside those limits by Freja's clock too.
	expiryMargin = time.Minute
)

// checkOrgID returns an error with a line for each part of id that Freja would refuse.
func checkOrgID(id upstream.OrgID) error {
	return errors.Join(
		checkIdentifier(id.Identifier),
		checkCardText("the title", id.Title, maxTitle),
		checkCardText("the identifier's name", id.IdentifierName, maxIdentifierName),
		checkOrgAttributes(id.Attributes),
	)
}

func checkIdentifier(identifier string) error {
	return checkCardText("the identifier", identifier, maxIdentifier)
}

func checkOrgAttributes(attributes []upstream.OrgIDAttribute) error {
	if len(attributes) > maxOrgAttributes {
		return fmt.Errorf("there are %d attributes, and Freja allows %d", len(attributes), maxOrgAttributes)
	}
	var problems []error
	seen := map[string]bool{}
	for i, a := range attributes {
		name := fmt.Sprintf("attribute %d", i+1)
		problems = append(problems,
			checkCardText("the key of "+name, a.Key, maxAttributeName),
			checkCardText("the label of "+name, a.Label, maxAttributeName),
			checkCardText("the value of "+name, a.Value, maxAttributeValue))
		if seen[a.Key] {
			problems = append(problems, fmt.Errorf("%s has the same key as an earlier one", name))
		}
		seen[a.Key] = true
	}
	return errors.Join(problems...)
}

// checkCardText checks one text on the card. It counts UTF-16 code units, as Freja's own client in Java would.
func checkCardText(what, text string, limit int) error {
	length := len(utf16.Encode([]rune(text)))
	switch {
	case strings.TrimSpace(text) == "":
		return fmt.Errorf("%s is empty", what)
	case !utf8.ValidString(text):
		return fmt.Errorf("%s is not UTF-8", what)
	case strings.ContainsFunc(text, unicode.IsControl):
		return fmt.Errorf("%s has a line break or another control character", what)
	case length > limit:
		return fmt.Errorf("%s has %d characters, and Freja allows %d", what, length, limit)
	}
	return nil
}

// offerExpiry returns the expiry to send for an offer that should end at wanted.
func offerExpiry(wanted, now time.Time) (time.Time, error) {
	// Rounding makes up for the moments that have passed since wanted was chosen.
	lifetime := wanted.Sub(now).Round(time.Minute)
	if lifetime < shortestOffer || lifetime > longestOffer {
		return time.Time{}, errors.New("an offer must last from 2 minutes to 30 days")
	}
	lifetime = min(max(wanted.Sub(now), shortestOffer+expiryMargin), longestOffer-expiryMargin)
	return now.Add(lifetime).Truncate(time.Second), nil
}
