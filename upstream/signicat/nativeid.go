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

// pidNamespace is the namespace that package eapi uses for Norwegian BankID's personal identifier (PID). It is
// used here too, so that a person has the same sub through both vendors.
const pidNamespace = "eapi-norbankid"

func (m *method) readSubFrom(section *settings.Section) {
	m.byNativeID = section.Enum("sub_from", "signicat", "signicat", "eid") == "eid"
	switch {
	case m.provider == swedishBankID && section.Has("sub_from"):
		section.Problem("sub_from", "Swedish BankID's sub is always made from the personal number; remove it")
	case m.byNativeID && m.traits.nativeID == nil:
		section.Problem("sub_from", "eid works only with provider: nbid, mitid or ftn; remove it")
	}
}

// nativeID returns the stable id that the eID itself has for the person, and the person key that is made from it.
// It never falls back on Signicat's id, which would give the person a second sub.
func (s subject) nativeID(provider string) (id string, key upstream.PersonKey, err error) {
	switch provider {
	case norwegianBankID:
		id, err = pickID(norwegianPID.FindString(s.IDPID), norwegianPID.FindString(s.NBIDAlternative))
		return id, upstream.ServiceKey(pidNamespace, id), err
	case mitID:
		id, err = pickID(uuidIn(s.IDPID), uuidIn(s.MitIDUUID))
		return id, upstream.ServiceKey("mitid", id), err
	}
	id, err = pickID(finnishNumberIn(s.NIN.Value), finnishNumberIn(s.IDPID))
	if s.NIN.Value != "" && finnishNumberIn(s.NIN.Value) == "" {
		err = errors.New("its number is not a valid Finnish one")
	}
	return id, upstream.NumberKey(nin.Number{Country: "FI", Value: id}), err
}

// pickID returns the id that two attributes hold. One of them may be empty, but they must not differ.
func pickID(a, b string) (string, error) {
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

// uuidIn returns text as a UUID in lower case, or "" if it is not one. The nil UUID counts as none, since many
// people could share it.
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
