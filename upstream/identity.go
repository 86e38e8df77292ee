package upstream

import (
	"encoding/json"
	"time"

	"portvakt/upstream/nin"
)

// A Level is a Swedish level of assurance. The levels low, substantial and high of eIDAS count as 2, 3 and 4.
type Level int

// The levels that an upstream can vouch for.
const (
	NoLevel Level = 0
	Level2  Level = 2
	Level3  Level = 3
	Level4  Level = 4
	// Level3NonResident is level 3 for someone who lives abroad. It is not ordered with the other levels. It is
	// negative so that a plain comparison with a minimum level fails, which is the safe outcome.
	Level3NonResident Level = -3
)

// A PersonKey identifies a person, and is what sub is derived from. Its format must never change, because that
// would change every sub.
type PersonKey string

// NumberKey is the key of a person known by a national number, through whichever service.
func NumberKey(number nin.Number) PersonKey {
	return PersonKey("nin:" + number.Country + ":" + number.Value)
}

// ServiceKey is the key of a person known by a service's own id.
// namespace is a constant of the service, never a name from the configuration.
func ServiceKey(namespace, id string) PersonKey {
	return PersonKey("id:" + namespace + ":" + id)
}

// An Identity is the result of a verified login. It is stored encrypted, under these JSON names.
type Identity struct {
	Key PersonKey `json:"key"`
	// UserID is the service's own id for the person. It can be a personal number.
	UserID string `json:"user_id"`
	AMR    string `json:"amr"`
	Level  Level  `json:"level,omitempty"`
	// Time is when the person approved, or zero if the service does not say.
	Time   time.Time `json:"time,omitzero"`
	Person Person    `json:"person"`
	// Attributes holds the other attributes that the method is set to fetch, under the service's names.
	Attributes map[string]json.RawMessage `json:"attributes,omitempty"`
	// Documents is like Attributes, for photos and files: too large for an ID token.
	Documents map[string]json.RawMessage `json:"documents,omitempty"`
	Evidence  Evidence                   `json:"evidence,omitzero"`
}

// A Person is what the service said of someone. Nothing in it is guessed.
type Person struct {
	Number     nin.Number `json:"number,omitzero"`
	Name       string     `json:"name,omitempty"`
	GivenName  string     `json:"given_name,omitempty"`
	MiddleName string     `json:"middle_name,omitempty"`
	FamilyName string     `json:"family_name,omitempty"`
	Nickname   string     `json:"nickname,omitempty"`
	// Birthdate is YYYY-MM-DD. Where it is empty, the claim is read from a Swedish Number.
	Birthdate string `json:"birthdate,omitempty"`
	// CenturyUnknown says that Number came without its century, and that the person may be a hundred years older than it says.
	CenturyUnknown bool `json:"century_unknown,omitempty"`
	// Gender is in lower case.
	Gender string `json:"gender,omitempty"`
	// Picture is a data: URL.
	Picture       string       `json:"picture,omitempty"`
	Email         string       `json:"email,omitempty"`
	EmailVerified bool         `json:"email_verified,omitempty"`
	Phone         string       `json:"phone,omitempty"`
	PhoneVerified bool         `json:"phone_verified,omitempty"`
	Address       Address      `json:"address,omitzero"`
	Organisation  Organisation `json:"organisation,omitzero"`
}

// An Address is a postal address. Street may have several lines, separated by newlines.
type Address struct {
	Street     string `json:"street_address,omitempty"`
	Locality   string `json:"locality,omitempty"`
	PostalCode string `json:"postal_code,omitempty"`
	Country    string `json:"country,omitempty"`
}

// An Organisation is the one that a person logged in on behalf of.
type Organisation struct {
	// Member is the person's id within it.
	Member string `json:"member,omitempty"`
	Name   string `json:"name,omitempty"`
	// Number is its ten-digit Swedish organisation number.
	Number string `json:"number,omitempty"`
}

// Evidence is the service's proof of a login.
type Evidence struct {
	// Reference is the service's id for the login.
	Reference string `json:"reference,omitempty"`
	// Signature and OCSPResponse are in Base64.
	Signature    string `json:"signature,omitempty"`
	OCSPResponse string `json:"ocsp_response,omitempty"`
	JWS          string `json:"jws,omitempty"`
	// NotBefore and NotAfter bound the validity of the person's certificate.
	NotBefore time.Time `json:"not_before,omitzero"`
	NotAfter  time.Time `json:"not_after,omitzero"`
	DeviceIP  string    `json:"device_ip,omitempty"`
	// Details holds the rest, under the service's names.
	Details map[string]string `json:"details,omitempty"`
}
