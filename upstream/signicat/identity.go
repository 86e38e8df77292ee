package signicat

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"portvakt/upstream"
	"portvakt/upstream/internal/wire"
	"portvakt/upstream/nin"
)

const (
	maxSubjectIDBytes = 256
	// maxAttributeBytes is the most that one attribute may add to an ID token. A larger one goes to
	// Identity.Documents.
	maxAttributeBytes = 1024
)

// A subject is the person in a successful session. ID is Signicat's hash, and IDPID is the provider's own id.
type subject struct {
	ID          string `json:"id"`
	IDPID       string `json:"idpId"`
	Name        string `json:"name"`
	FirstName   string `json:"firstName"`
	MiddleName  string `json:"middleName"`
	LastName    string `json:"lastName"`
	DateOfBirth string `json:"dateOfBirth"`
	Email       string `json:"email"`
	NIN         struct {
		Value          string `json:"value"`
		IssuingCountry string `json:"issuingCountry"`
	} `json:"nin"`
	DeviceIP        string `json:"sbidDeviceIp"`
	XMLSignature    string `json:"sbidXmlSignature"`
	OCSPResponse    string `json:"sbidOcspResponse"`
	OCSPResponderID string `json:"sbidOcspResponderId"`
	NBIDAlternative string `json:"nbidAlternativeSubject"`
	MitIDUUID       string `json:"mitidUuid"`
}

// identity checks a successful session against the login that asked for it, and returns who logged in.
func (m *method) identity(login sessionState, s *session) (*upstream.Identity, error) {
	identity, err := m.readIdentity(login, s)
	if err != nil {
		return nil, upstream.Fail(upstream.Unverified, "the successful session: %w", err)
	}
	identity.Level, err = login.verifiedLevel(s)
	if err != nil {
		return nil, err
	}
	if login.Person != (nin.Number{}) && identity.Person.Number != login.Person {
		return nil, upstream.Fail(upstream.WrongPerson, "the result lacks the number that the login is for")
	}
	if login.Device.IsValid() {
		if app, _ := netip.ParseAddr(identity.Evidence.DeviceIP); app.Unmap() != login.Device {
			return nil, upstream.Fail(upstream.WrongDevice, "the app did not have the browser's address")
		}
	}
	return identity, nil
}

func (m *method) readIdentity(login sessionState, s *session) (*upstream.Identity, error) {
	switch {
	case s.ID != login.Session:
		return nil, errors.New("it has no id")
	case s.Provider != login.Provider:
		return nil, fmt.Errorf("its provider is %q", wire.Scrub(s.Provider))
	case !strings.EqualFold(s.Flow, login.Flow):
		return nil, fmt.Errorf("its flow is %q", wire.Scrub(s.Flow))
	case s.AccountID != "" && m.api.accountID != "" && s.AccountID != m.api.accountID:
		return nil, errors.New("it belongs to another account than account_id")
	case login.ReplyKey != nil && !s.encrypted:
		return nil, errors.New("it is not encrypted, as was asked")
	}
	var who subject
	var members map[string]json.RawMessage
	if err := cmp.Or(wire.DecodeJSON(s.Subject, &who), wire.DecodeJSON(s.Subject, &members)); err != nil {
		return nil, fmt.Errorf("its subject: %w", err)
	}
	if strings.TrimSpace(who.ID) == "" || len(who.ID) > maxSubjectIDBytes {
		return nil, errors.New("its subject has no usable id")
	}
	identity := &upstream.Identity{UserID: who.ID, AMR: login.AMR, Person: who.person(), Evidence: who.evidence(s.ID)}
	identity.Time = approvedAt(login.Provider, members)
	if !login.Wants.Has(upstream.WantEvidence) {
		// The OCSP response was fetched only to learn the time of approval.
		identity.Evidence.OCSPResponse = ""
	}
	m.addAttributes(identity, login.Wants, members)
	if login.Provider != swedishBankID {
		err := m.setKeyAndNumber(identity, login, who)
		return identity, err
	}
	number, err := who.swedishNumber()
	if err != nil {
		return nil, fmt.Errorf("its subject's number: %w", err)
	}
	identity.Key = upstream.NumberKey(number)
	identity.Person.Number = number
	return identity, nil
}

// setKeyAndNumber sets the person key and the identity number, for any provider but Swedish BankID.
func (m *method) setKeyAndNumber(identity *upstream.Identity, login sessionState, who subject) (err error) {
	if who.NIN.Value != "" {
		country := cmp.Or(who.NIN.IssuingCountry, traitsOf(login.Provider).country)
		identity.Person.Number, err = nin.Parse(country, who.NIN.Value, time.Now())
		wire.LogDroppedNumber(m.log, err)
	}
	if !login.ByNativeID {
		identity.Key = upstream.ServiceKey("signicat-"+login.Provider, who.ID)
		return nil
	}
	identity.UserID, identity.Key, err = who.nativeID(login.Provider)
	if err != nil {
		return fmt.Errorf("its subject: %w", err)
	}
	return nil
}

// swedishNumber returns the person's number from nin. Signicat can leave out an attribute that was requested, so
// it falls back on idpId, which for BankID is the same number. If both are present they must agree.
func (s subject) swedishNumber() (nin.Number, error) {
	if !strings.EqualFold(cmp.Or(s.NIN.IssuingCountry, "SE"), "SE") {
		return nin.Number{}, errors.New("it is not Swedish")
	}
	text := cmp.Or(s.NIN.Value, s.IDPID)
	now := time.Now()
	if len(nin.Compact(text)) < len("YYYYMMDDNNNC") {
		return nin.Number{}, errors.New("it is missing, or has no century")
	}
	number, err := nin.ParseSwedish(text, now)
	other, otherErr := nin.ParseSwedish(s.IDPID, now)
	if err == nil && otherErr == nil && other != number {
		return nin.Number{}, errors.New("nin and idpId name different people")
	}
	return number, err
}

func (s subject) person() upstream.Person {
	person := upstream.Person{
		Name: s.Name, GivenName: s.FirstName, MiddleName: s.MiddleName, FamilyName: s.LastName, Email: s.Email,
	}
	if s.Name == "" && s.FirstName != "" && s.LastName != "" {
		person.Name = strings.Join(strings.Fields(s.FirstName+" "+s.MiddleName+" "+s.LastName), " ")
	}
	date, _, _ := strings.Cut(s.DateOfBirth, "T")
	if _, err := time.Parse(time.DateOnly, date); err == nil {
		person.Birthdate = date
	}
	return person
}

func (s subject) evidence(session string) upstream.Evidence {
	evidence := upstream.Evidence{Reference: session, Signature: s.XMLSignature, OCSPResponse: s.OCSPResponse, DeviceIP: s.DeviceIP}
	if s.OCSPResponderID != "" {
		evidence.Details = map[string]string{"sbidOcspResponderId": s.OCSPResponderID}
	}
	return evidence
}

// addAttributes copies the attributes that the method's settings list, if the login wants them. It ignores any
// others that Signicat sent.
func (m *method) addAttributes(identity *upstream.Identity, wants upstream.Wants, members map[string]json.RawMessage) {
	for _, name := range m.attributes {
		value := members[name]
		absent := value == nil || string(value) == "null"
		wanted := wantOf(name) == upstream.WantAttributes && wants.Has(upstream.WantAttributes)
		if absent || !wanted {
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
