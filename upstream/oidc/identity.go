package oidc

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"portvakt/upstream"
	"portvakt/upstream/nin"
)

// maxAttributeBytes is the most that one attribute may add to an ID token. A larger one goes to Identity.Documents.
const maxAttributeBytes = 1024

// identify returns who logged in. The ID token has proved a genuine login, so if the method cannot accept it, the
// failure keeps what is known of the person for the audit trail.
func (m *method) identify(
	ctx context.Context, provider *metadata, login loginState, token *idToken, accessToken string,
) (*upstream.Identity, error) {
	identity := &upstream.Identity{
		// An issuer has no space in it, so no two pairs give the same key.
		Key:    upstream.ServiceKey("oidc", m.issuer+" "+token.Subject),
		UserID: token.Subject, AMR: m.amr, Time: token.AuthTime.AsTime(), Evidence: m.evidence(token),
	}
	refuse := func(reason upstream.Reason, cause error) error {
		return &upstream.Failure{Reason: reason, Cause: cause, Refused: identity}
	}
	userinfo, err := m.fetchUserinfo(ctx, provider, token, accessToken)
	if err != nil {
		return nil, refuse(reasonOf(err), err)
	}
	claims := merge(token.all, userinfo)
	identity.Person = m.person(claims)
	if login.Wants.Has(upstream.WantAttributes) {
		m.addAttributes(identity, claims)
	}

	if m.number.claims != nil {
		identity.Person.Number, err = m.number.read(token.all, userinfo)
		if err != nil {
			// Knowing the person by issuer and subject instead would give them a second sub.
			return nil, refuse(upstream.Unknown, err)
		}
		identity.Key = upstream.NumberKey(identity.Person.Number)
	}
	for name, allowed := range m.requiredClaims {
		if !haveCommonValue(claims.values(name), allowed) {
			return nil, refuse(upstream.Rejected, fmt.Errorf("the claim %s has none of the values in require_claims", name))
		}
	}
	identity.Level, err = m.levels.verify(token.all, login.MinLevel, provider)
	if err != nil {
		return nil, refuse(upstream.LevelTooLow, err)
	}
	return identity, nil
}

// read returns the person's identity number. Every claim that the setting names must agree, in the ID token
// and in userinfo.
func (n numberSetting) read(sets ...claimSet) (number nin.Number, err error) {
	for _, claims := range sets {
		for _, name := range n.claims {
			for _, text := range claims.values(name) {
				found, err := n.parse(text)
				if err != nil {
					return nin.Number{}, fmt.Errorf("the claim %s: %w", name, err)
				}
				if number != (nin.Number{}) && found != number {
					return nin.Number{}, errors.New("the provider gives two different identity numbers")
				}
				number = found
			}
		}
	}
	if number == (nin.Number{}) {
		return number, fmt.Errorf("the provider gives no identity number in %s; check nin and its scope", strings.Join(n.claims, " or "))
	}
	return number, nil
}

func (n numberSetting) parse(text string) (nin.Number, error) {
	now := time.Now()
	number, err := nin.Parse(n.country, text, now)
	// A guessed century could make someone who is 103 the same person as someone who is 3.
	if err == nil && number.CenturyIsGuessed(text, now) {
		return nin.Number{}, errors.New("the Swedish number has no century, and fits two")
	}
	return number, err
}

func (m *method) person(claims claimSet) upstream.Person {
	text := func(standard string) string {
		value := claims.firstText(m.claimNames[standard])
		if slices.Contains(m.ignoredValues, value) {
			return ""
		}
		return value
	}
	person := upstream.Person{
		Name: text("name"), GivenName: text("given_name"), MiddleName: text("middle_name"), FamilyName: text("family_name"),
		Nickname: text("nickname"), Gender: strings.ToLower(text("gender")), Email: text("email"), Phone: text("phone_number"),
		Address: upstream.Address{
			Street: claims.text("address.street_address"), Locality: claims.text("address.locality"),
			PostalCode: claims.text("address.postal_code"), Country: claims.text("address.country"),
		},
	}
	// email_verified applies only to the claim email, and not to another claim that the settings name. So it is for phones.
	person.EmailVerified = claims.text("email_verified") == "true" && person.Email != "" && person.Email == claims.text("email")
	person.PhoneVerified = claims.text("phone_number_verified") == "true" && person.Phone != "" && person.Phone == claims.text("phone_number")
	if person.Name == "" && person.GivenName != "" && person.FamilyName != "" {
		person.Name = strings.Join(strings.Fields(person.GivenName+" "+person.MiddleName+" "+person.FamilyName), " ")
	}
	// The year 0000 means that the provider withholds it.
	if born, err := time.Parse(time.DateOnly, text("birthdate")); err == nil && born.Year() > 0 {
		person.Birthdate = text("birthdate")
	}
	return person
}

func (m *method) addAttributes(identity *upstream.Identity, claims claimSet) {
	for _, name := range m.attributes {
		value := claims.raw(name)
		if value == nil {
			continue
		}
		into := &identity.Attributes
		if len(value) > maxAttributeBytes {
			into = &identity.Documents
		}
		if *into == nil {
			*into = map[string]json.RawMessage{}
		}
		(*into)[name] = value
	}
}

// evidence returns how the provider says that the person logged in. The ID token itself is not kept, because a client
// that may read evidence would then get every claim in it.
func (s *service) evidence(token *idToken) upstream.Evidence {
	details := map[string]string{"iss": s.issuer}
	for _, name := range []string{"acr", "amr"} {
		if values := token.all.values(name); values != nil {
			details[name] = strings.Join(values, " ")
		}
	}
	return upstream.Evidence{Reference: token.all.firstText([]string{"txn", "jti", "nonce"}), Details: details}
}
