package signicat

import (
	"errors"
	"regexp"
	"strings"
	"time"

	"portvakt/internal/settings"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

var (
	norwegianPID = regexp.MustCompile(`^9578-\d{4}-\d{1,2}-\d{1,20}$`)
	danishUUID   = regexp.MustCompile(`^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)
)

// pidNamespace is that of Norwegian BankID's ids through EAPI, so that one PID is one person at both vendors.
const pidNamespace = "eapi-norbankid"

func (m *method) readSubFrom(section *settings.Section) {
	m.byOwnID = section.Enum("sub_from", "signicat", "signicat", "eid") == "eid"
	switch {
	case m.provider == swedishBankID && section.Has("sub_from"):
		section.Problem("sub_from", "Swedish BankID's sub is always made from the personal number; remove it")
	case m.byOwnID && m.traits.ownID == nil:
		section.Problem("sub_from", "eid works only with provider: nbid, mitid or ftn; remove it")
	}
}

// ownID returns the eID's own stable id for the person, and the key that is made from it.
// It never falls back on Signicat's id, which would give the person a second sub.
func (s subject) ownID(provider string) (id string, key upstream.PersonKey, err error) {
	switch provider {
	case norwegianBankID:
		id, err = agreed(norwegianPID.FindString(s.IDPID), norwegianPID.FindString(s.NBIDAlternative))
		return id, upstream.ServiceKey(pidNamespace, id), err
	case mitID:
		id, err = agreed(uuidIn(s.IDPID), uuidIn(s.MitIDUUID))
		return id, upstream.ServiceKey("mitid", id), err
	}
	id, err = agreed(finnishNumberIn(s.NIN.Value), finnishNumberIn(s.IDPID))
	if s.NIN.Value != "" && finnishNumberIn(s.NIN.Value) == "" {
		err = errors.New("its number is not a valid Finnish one")
	}
	return id, upstream.NumberKey(nin.Number{Country: "FI", Value: id}), err
}

// agreed picks the id from two attributes, of which one may be empty.
func agreed(a, b string) (string, error) {
	switch {
	case a == "" && b == "":
		return "", errors.New("it lacks the eID's own id, which sub_from: eid needs")
	case a == "":
		return b, nil
	case b != "" && a != b:
		return "", errors.New("it has two different ids for the person")
	}
	return a, nil
}

// uuidIn takes the nil UUID for none: many could share it.
func uuidIn(text string) string {
	if strings.Trim(text, "0-") == "" {
		return ""
	}
	return danishUUID.FindString(strings.ToLower(text))
}

func finnishNumberIn(text string) string {
	number, _ := nin.ParseFinnish(text, time.Now())
	return number.Value
}
