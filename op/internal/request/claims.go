package request

import (
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"time"

	"portvakt/internal/claims"
	"portvakt/internal/keys"
	"portvakt/internal/oauth"
	"portvakt/upstream/nin"
)

// claimsParam is the value of the claims parameter.
type claimsParam struct {
	IDToken  map[string]wish `json:"id_token"`
	Userinfo map[string]wish `json:"userinfo"`
}

// A wish is what the claims parameter says of one claim.
type wish struct {
	Essential bool              `json:"essential"`
	Value     json.RawMessage   `json:"value"`
	Values    []json.RawMessage `json:"values"`
}

// texts returns the values that the claim should have.
func (w wish) texts(name string) ([]string, error) {
	values := w.Values
	if len(w.Value) > 0 && string(w.Value) != "null" {
		values = append(slices.Clip(values), w.Value)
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
	text := src.Params["claims"]
	if text == "" {
		return nil
	}
	var asked claimsParam
	if err := oauth.DecodeJSON([]byte(text), &asked); err != nil {
		return oauth.Errorf(oauth.InvalidRequest, "claims %v", err)
	}
	req.Ask.IDToken, req.Ask.Userinfo = r.allowed(asked.IDToken), r.allowed(asked.Userinfo)
	for _, wishes := range []map[string]wish{asked.IDToken, asked.Userinfo} {
		if err := r.readWishedPerson(wishes, req); err != nil {
			return err
		}
		if err := r.readWishedACR(wishes["acr"], req); err != nil {
			return err
		}
	}
	return nil
}

func (r Reader) allowed(wishes map[string]wish) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(wishes)), func(name string) bool { return !claims.Allowed(name, r.Client.Scopes) })
}

func (r Reader) readWishedACR(w wish, req *Request) error {
	values, err := w.texts("acr")
	req.wishedACR = append(req.wishedACR, values...)
	if err != nil || !w.Essential || req.RequiredACR != nil {
		return err
	}
	if req.RequiredACR = values; len(values) > 0 {
		return nil
	}
	// Any acr will do, but there must be one.
	if req.RequiredACR = r.Config.ACRValues(); len(req.RequiredACR) == 0 {
		return oauth.Errorf(oauth.UnmetRequirements, "acr is essential, but no method has one")
	}
	return nil
}

func (r Reader) readWishedPerson(wishes map[string]wish, req *Request) error {
	for _, name := range []string{"sub", claims.PersonalIdentityNumber, claims.CoordinationNumber, claims.NIN} {
		values, err := wishes[name].texts(name)
		if err != nil {
			return err
		}
		for _, value := range values {
			if name == "sub" {
				err = req.requireSubject(value)
			} else {
				err = r.lock(name, value, wishes["nin_issuing_country"], req)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (r Reader) lock(name, value string, wishedCountry wish, req *Request) error {
	// Ignoring the value would leave the client believing that the login was locked.
	if !claims.Allowed(name, r.Client.Scopes) {
		return oauth.Errorf(oauth.InvalidRequest, "claims has a value for %s, which this client may not have", name).Mend("scopes")
	}
	country := "SE"
	if name == claims.NIN {
		if _, err := nin.ParseNorwegian(value); err == nil {
			country = "NO"
		}
		if countries, _ := wishedCountry.texts(name); len(countries) == 1 {
			country = countries[0]
		}
	}
	number, err := nin.Parse(country, value, time.Now())
	if err != nil {
		return oauth.Errorf(oauth.InvalidRequest, "in claims, the value of %s is not a valid identity number: %s", name, adviceOn(err))
	}
	if req.Lock != (nin.Number{}) && req.Lock != number {
		return errTwoPeople()
	}
	req.Lock = number
	return nil
}

func adviceOn(fault error) string {
	if errors.Is(fault, nin.ErrAmbiguous) {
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

func errTwoPeople() error {
	return oauth.Errorf(oauth.InvalidRequest, "the request names more than one person")
}

func (r Reader) readIDTokenHint(src source, req *Request) error {
	token := src.Params["id_token_hint"]
	if token == "" {
		return nil
	}
	hint, err := ReadHint(r.View.Keys, r.Config.Issuer, token)
	// An application's session can outlive the key. A hint only narrows who may log in, so its word will do.
	if claimed := ClaimedHint(r.View.Keys, token); errors.Is(err, keys.ErrUnknownKey) && claimed.Issuer == r.Config.Issuer && claimed.Subject != "" {
		hint, err = claimed, nil
	}
	if err != nil {
		return err
	}
	if hint.Audience != r.Client.ID {
		return oauth.Errorf(oauth.InvalidRequest, "id_token_hint was issued to another client")
	}
	return req.requireSubject(hint.Subject)
}
