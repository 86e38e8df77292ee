package request

import (
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"time"

	"portvakt/internal/claims"
	"portvakt/internal/clients"
	"portvakt/internal/keys"
	"portvakt/internal/oauth"
	"portvakt/upstream/nin"
)

// claimsParam is the value of the claims parameter.
type claimsParam struct {
	IDToken  map[string]claimRequest `json:"id_token"`
	Userinfo map[string]claimRequest `json:"userinfo"`
}

// A claimRequest is the entry for one claim in the claims parameter (OpenID Connect Core, section 5.5.1).
type claimRequest struct {
	Essential bool              `json:"essential"`
	Value     json.RawMessage   `json:"value"`
	Values    []json.RawMessage `json:"values"`
}

// stringValues returns the requested values from both value and values. name is the claim's, for the error message.
func (c claimRequest) stringValues(name string) ([]string, error) {
	values := c.Values
	if len(c.Value) > 0 && string(c.Value) != "null" {
		values = append(slices.Clip(values), c.Value)
	}
	texts := make([]string, len(values))
	for i, value := range values {
		if json.Unmarshal(value, &texts[i]) != nil || texts[i] == "" {
			return nil, oauth.Errorf(oauth.InvalidRequest, "in claims, a value of %s must be a string that is not empty", name)
		}
	}
	return texts, nil
}

func (r Reader) readClaims(src source, req *Request) error {
	req.Requested.Transient = r.Client.Subject == clients.TransientSubject
	for _, hint := range []string{"login_hint", "id_token_hint"} {
		if req.Requested.Transient && src.Params[hint] != "" {
			return errNamesPerson(hint)
		}
	}
	text := src.Params["claims"]
	if text == "" {
		return nil
	}
	var asked claimsParam
	if err := oauth.DecodeJSON([]byte(text), &asked); err != nil {
		return oauth.Errorf(oauth.InvalidRequest, "claims %v", err)
	}
	r.resolveClaimAliases(asked.IDToken)
	r.resolveClaimAliases(asked.Userinfo)
	req.Requested.IDToken = r.allowedClaims(asked.IDToken)
	req.Requested.Userinfo = r.allowedClaims(asked.Userinfo)
	for _, requested := range []map[string]claimRequest{asked.IDToken, asked.Userinfo} {
		if err := r.readRequiredPerson(requested, req); err != nil {
			return err
		}
		if err := r.readACRClaim(requested["acr"], req); err != nil {
			return err
		}
	}
	return nil
}

// allowedClaims returns the names of the requested claims that the client may have, sorted.
func (r Reader) allowedClaims(requested map[string]claimRequest) []string {
	names := slices.Sorted(maps.Keys(requested))
	return slices.DeleteFunc(names, func(name string) bool { return !claims.Allowed(name, r.Client.Scopes) })
}

// readACRClaim reads the request for the acr claim. Its values are a preference, and also a requirement if it is essential.
func (r Reader) readACRClaim(c claimRequest, req *Request) error {
	values, err := c.stringValues("acr")
	if err != nil {
		return err
	}
	req.claimsACR = append(req.claimsACR, values...)
	if !c.Essential || req.RequiredACR != nil {
		return nil
	}
	if len(values) > 0 {
		req.RequiredACR = values
		return nil
	}
	// The claim is essential but has no values: any acr will do, but there must be one.
	req.RequiredACR = r.Config.ACRValues()
	if len(req.RequiredACR) == 0 {
		return oauth.Errorf(oauth.UnmetRequirements, "acr is essential, but no method has one")
	}
	return nil
}

// readRequiredPerson reads requested values of sub and of the identity number claims, which restrict the login to one person.
func (r Reader) readRequiredPerson(requested map[string]claimRequest, req *Request) error {
	for _, name := range []string{"sub", claims.PersonalIdentityNumber, claims.CoordinationNumber, claims.NIN} {
		values, err := requested[name].stringValues(name)
		if err != nil {
			return err
		}
		if req.Requested.Transient && len(values) > 0 {
			return errNamesPerson("a value for " + name + " in claims")
		}
		for _, value := range values {
			if name == "sub" {
				err = req.requireSubject(value)
			} else {
				err = r.requireNumber(name, value, requested["nin_issuing_country"], req)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// requireNumber restricts the login to the person whose identity number is value, as requested in the claim name.
func (r Reader) requireNumber(name, value string, countryClaim claimRequest, req *Request) error {
	// If the value were ignored, the client would wrongly believe that only that person could log in.
	if !claims.Allowed(name, r.Client.Scopes) {
		return oauth.Errorf(oauth.InvalidRequest, "claims has a value for %s, which this client may not have", name).
			WithSettingHint("scopes")
	}
	country := "SE"
	if name == claims.NIN {
		if _, err := nin.ParseNorwegian(value); err == nil {
			country = "NO"
		}
		if countries, _ := countryClaim.stringValues(name); len(countries) == 1 {
			country = countries[0]
		}
	}
	number, err := nin.Parse(country, value, time.Now())
	if err != nil {
		return oauth.Errorf(oauth.InvalidRequest,
			"in claims, the value of %s is not a valid identity number: %s", name, numberAdvice(err))
	}
	if req.Lock != (nin.Number{}) && req.Lock != number {
		return errTwoPeople()
	}
	req.Lock = number
	return nil
}

// numberAdvice tells the client's developer how to correct an identity number that failed to parse with err.
func numberAdvice(err error) string {
	if errors.Is(err, nin.ErrAmbiguous) {
		return "a space hides its century; write twelve digits, or send a + as %2B"
	}
	return "check its digits, and name a country other than SE and NO in nin_issuing_country"
}

func (req *Request) requireSubject(sub string) error {
	if req.Subject != "" && req.Subject != sub {
		return errTwoPeople()
	}
	req.Subject = sub
	return nil
}

// errNamesPerson refuses the part of a request by which a client with subject: transient could test who logs in.
func errNamesPerson(part string) error {
	return oauth.Errorf(oauth.InvalidRequest, "a client with subject: transient may not name a person; leave out %s", part).
		WithSettingHint("subject")
}

func errTwoPeople() error {
	return oauth.Errorf(oauth.InvalidRequest, "the request names more than one person")
}

func (r Reader) readIDTokenHint(src source, req *Request) error {
	token := src.Params["id_token_hint"]
	if token == "" {
		return nil
	}
	hint, err := ReadHint(r.View.Keys, r.Config.Issuer, token)
	if errors.Is(err, keys.ErrUnknownKey) {
		// An application's session can outlive the key that signed its ID token.
		// The hint only narrows who may log in, so it is safe to use it unverified.
		unverified := UnverifiedHint(r.View.Keys, token)
		if unverified.Issuer == r.Config.Issuer && unverified.Subject != "" {
			hint = unverified
			err = nil
		}
	}
	if err != nil {
		return err
	}
	if hint.Audience != r.Client.ID {
		return oauth.Errorf(oauth.InvalidRequest, "id_token_hint was issued to another client")
	}
	return req.requireSubject(hint.Subject)
}
