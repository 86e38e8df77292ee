package freja

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"strings"
	"time"

	"portvakt/upstream"
	"portvakt/upstream/internal/wire"
	"portvakt/upstream/nin"
)

// frejaClockSkew is how far Freja's clock may be behind ours.
const frejaClockSkew = 5 * time.Minute

// keyedByNumber reports whether the method makes the person key from the national identity number, for a person
// who has one. The rule must never change, because that would change people's sub.
func (m *method) keyedByNumber() bool { return !m.forOrganisation() && m.level != basic }

// identity verifies an approved result against its order, and returns who approved.
func (m *method) identity(o order, r result) (*upstream.Identity, error) {
	p, err := verifyDetails(r.Details, m.service.signingCertificates(), time.Now())
	if err != nil {
		return nil, &upstream.Failure{Reason: upstream.Unverified, Cause: err}
	}
	if err := m.checkPayload(p, o); err != nil {
		return nil, &upstream.Failure{Reason: upstream.Unverified, Cause: err}
	}
	level, err := m.levelOf(p, o)
	if err != nil {
		return nil, err
	}
	asWritten, err := p.Attributes.SSN.parse()
	if err != nil && m.keyedByNumber() {
		// To fall back on relyingPartyUserId as the key would give the person a second sub.
		return nil, upstream.Fail(upstream.Unverified, "the signed ssn: %w", err)
	}
	var number nin.Number
	if asWritten != (nin.Number{}) {
		number, err = nin.Parse(asWritten.Country, asWritten.Value, time.Now())
	}
	wire.LogDroppedNumber(m.service.env.Log, err)
	if !p.isAbout(o.Identifier, number) || o.locked() && number != o.Lock {
		return nil, upstream.Fail(upstream.WrongPerson, "the signed result is not about the person asked for")
	}
	if m.keyedByNumber() && o.Identifier.Kind == upstream.ByNumber {
		// Freja signed for this number, so the person has one even if the attribute is left out.
		number = swedish(o.Identifier.Value)
		asWritten = number
	}

	signed := &p.Attributes
	identity := &upstream.Identity{
		Key:      upstream.ServiceKey(m.product.namespace, signed.UserID),
		UserID:   signed.UserID,
		AMR:      string(m.product.brand),
		Level:    level,
		Time:     p.time(),
		Person:   personOf(signed.all),
		Evidence: p.evidence(r.Details),
	}
	// The non-resident level must not be combined with a Swedish number, so such a number is left out.
	if level != upstream.Level3NonResident || number.Country != "SE" {
		identity.Person.Number = number
	}
	if m.keyedByNumber() && asWritten.Value != "" {
		// The key of a Danish or Finnish person has the number as Freja writes it, even if the number is not valid.
		identity.Key = upstream.NumberKey(asWritten)
	}
	if m.forOrganisation() {
		identity.Person.Organisation = m.organisationOf(signed)
	}
	if o.Wants.Has(upstream.WantPhoto) {
		identity.Person.Picture = dataURL(m.verifiedFile("photo", signed.all, r.Unsigned))
	}
	m.addListedAttributes(identity, o, signed.all, r.Unsigned)
	return identity, nil
}

// checkPayload fails unless the payload is an approval of this order and no other.
func (m *method) checkPayload(p *payload, o order) error {
	switch {
	case p.reference != referenceTo(o.AuthRef, o.signing()):
		return errors.New("the signed authRef or signRef is that of another order")
	case p.Status != statusApproved:
		return errors.New("the signed status is not APPROVED")
	case p.UserInfoType != userInfoTypes[o.Identifier.Kind]:
		return errors.New("the signed userInfoType is not the order's")
	case p.time().Before(o.Started.Add(-frejaClockSkew)):
		// We send no nonce, and Freja chooses the authRef, so only the timestamp shows that a result is not replayed.
		return errors.New("the signed timestamp is missing or older than the order; check this machine's clock")
	case strings.TrimSpace(p.Attributes.UserID) == "":
		return errors.New("the signed attributes have no relyingPartyUserId")
	case m.forOrganisation() && p.Attributes.memberID() == "":
		return errors.New("the signed attributes have no Organisation ID")
	case o.signing():
		return p.checkSigned(o.ToSign)
	}
	return nil
}

// time returns when the person approved, or now if Freja's timestamp is in the future. It returns the zero time if
// there is no timestamp.
func (p *payload) time() time.Time {
	milliseconds, err := p.Timestamp.Int64()
	if err != nil {
		return time.Time{}
	}
	return time.UnixMilli(min(milliseconds, time.Now().UnixMilli())).UTC()
}

// parse returns the number as Freja wrote it, or the zero Number for a person who has none. A placeholder, such as
// a number of zeros or the country ZZ, counts as none. Many people could share it, and as a key it would give them
// all the same sub.
func (s ssn) parse() (nin.Number, error) {
	country := strings.ToUpper(strings.TrimSpace(s.Country))
	placeholderCountry := country == "AA" || country == "XX" || country == "ZZ"
	if placeholderCountry || !strings.ContainsAny(s.Number, "123456789") {
		return nin.Number{}, nil
	}
	if country == "SE" && len(nin.Compact(s.Number)) < len("YYYYMMDDNNNC") {
		return nin.Number{}, errors.New("the number has no century")
	}
	return nin.ParseAsSpelt(country, s.Number, time.Now())
}

// isAbout reports whether the signed userInfo is the identifier, and no signed attribute contradicts it. number is
// the parsed ssn attribute.
func (p *payload) isAbout(id upstream.Identifier, number nin.Number) bool {
	var text string
	if json.Unmarshal(p.UserInfo, &text) != nil {
		text = string(p.UserInfo)
	}
	agrees := func(attribute string) bool { return attribute == "" || strings.EqualFold(attribute, id.Value) }
	switch id.Kind {
	case "":
		return true
	case upstream.ByNumber:
		asked := swedish(id.Value)
		return numberInUserInfo(text) == asked && (number == asked || p.Attributes.SSN == ssn{})
	case upstream.ByEmail:
		return strings.EqualFold(text, id.Value)
	case upstream.ByUPI:
		return text == id.Value && agrees(p.Attributes.UPI)
	case upstream.ByOrgID:
		return text == id.Value && agrees(p.Attributes.memberID())
	}
	return text == id.Value
}

// numberInUserInfo reads the number in a signed userInfo. It accepts Base64 of JSON, which Freja documents, and
// plain JSON, which Freja has been seen to send.
func numberInUserInfo(text string) nin.Number {
	data, err := base64.StdEncoding.DecodeString(text)
	if err != nil {
		data = []byte(text)
	}
	var s ssn
	if json.Unmarshal(data, &s) != nil {
		return nin.Number{}
	}
	return nin.Number{Country: s.Country, Value: s.Number}
}
