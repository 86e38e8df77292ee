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

// frejaSkew is how far Freja's clock may be behind ours.
const frejaSkew = 5 * time.Minute

// keyedByNumber says whether a national number is the person's key. It can never change.
func (m *method) keyedByNumber() bool { return !m.forOrganisation() && m.level != basic }

// identity checks an approved result, and says who approved.
func (m *method) identity(o order, r result) (*upstream.Identity, error) {
	p, err := verify(r.Details, m.service.signingCertificates(), time.Now())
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
	spelt, err := p.Attributes.SSN.parse()
	if err != nil && m.keyedByNumber() {
		// Falling back on the other key would give the person a second sub.
		return nil, upstream.Fail(upstream.Unverified, "the signed ssn: %w", err)
	}
	var number nin.Number
	if spelt != (nin.Number{}) {
		number, err = nin.Parse(spelt.Country, spelt.Value, time.Now())
	}
	wire.LogDroppedNumber(m.service.env.Log, err)
	if !p.isAbout(o.Identifier, number) || o.locked() && number != o.Lock {
		return nil, upstream.Fail(upstream.WrongPerson, "the signed result is not about the person asked for")
	}
	if m.keyedByNumber() && o.Identifier.Kind == upstream.ByNumber {
		// Freja signed for this number, so the person has one even if the attribute is left out.
		number = swedish(o.Identifier.Value)
		spelt = number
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
	// The non-resident level must not come with a Swedish number.
	if level != upstream.Level3NonResident || number.Country != "SE" {
		identity.Person.Number = number
	}
	if m.keyedByNumber() && spelt.Value != "" {
		// A Danish or Finnish person's key has Freja's spelling, even of a number that is not valid.
		identity.Key = upstream.NumberKey(spelt)
	}
	if m.forOrganisation() {
		identity.Person.Organisation = m.organisationOf(signed)
	}
	if o.Wants.Has(upstream.WantPhoto) {
		identity.Person.Picture = dataURL(m.file("photo", signed.all, r.Unsigned))
	}
	m.addListed(identity, o, signed.all, r.Unsigned)
	return identity, nil
}

// checkPayload makes sure that the payload is an approval of this very order.
func (m *method) checkPayload(p *payload, o order) error {
	switch {
	case p.reference != referenceTo(o.AuthRef, o.signing()):
		return errors.New("the signed authRef or signRef is that of another order")
	case p.Status != approved:
		return errors.New("the signed status is not APPROVED")
	case p.UserInfoType != userInfoTypes[o.Identifier.Kind]:
		return errors.New("the signed userInfoType is not the order's")
	case p.time().Before(o.Started.Add(-frejaSkew)):
		// Freja chooses the authRef, so only the time shows that a result is fresh.
		return errors.New("the signed timestamp is missing or older than the order; check this machine's clock")
	case strings.TrimSpace(p.Attributes.UserID) == "":
		return errors.New("the signed attributes have no relyingPartyUserId")
	case m.forOrganisation() && p.Attributes.member() == "":
		return errors.New("the signed attributes have no Organisation ID")
	case o.signing():
		return p.checkSigned(o.ToSign)
	}
	return nil
}

// time is when the person approved, and never in the future.
func (p *payload) time() time.Time {
	milliseconds, err := p.Timestamp.Int64()
	if err != nil {
		return time.Time{}
	}
	return time.UnixMilli(min(milliseconds, time.Now().UnixMilli())).UTC()
}

// parse returns the zero Number for a person who has none. A placeholder that
// many could share counts as none: as a key it would make them one person.
func (s ssn) parse() (nin.Number, error) {
	country := strings.ToUpper(strings.TrimSpace(s.Country))
	if country == "AA" || country == "XX" || country == "ZZ" || !strings.ContainsAny(s.Number, "123456789") {
		return nin.Number{}, nil
	}
	if country == "SE" && len(nin.Compact(s.Number)) < len("YYYYMMDDNNNC") {
		return nin.Number{}, errors.New("the number has no century")
	}
	return nin.ParseAsSpelt(country, s.Number, time.Now())
}

// isAbout reports whether Freja signed for the identifier, and no attribute says otherwise.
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
		return numberIn(text) == asked && (number == asked || p.Attributes.SSN == ssn{})
	case upstream.ByEmail:
		return strings.EqualFold(text, id.Value)
	case upstream.ByUPI:
		return text == id.Value && agrees(p.Attributes.UPI)
	case upstream.ByOrgID:
		return text == id.Value && agrees(p.Attributes.member())
	}
	return text == id.Value
}

// numberIn reads a signed userInfo: plain JSON as Freja is seen to write it, or Base64 as it is documented.
func numberIn(text string) nin.Number {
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
