package signicatsim

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/page"
	"portvakt/internal/simulator/people"
)

// levels lists a provider's levels of assurance, lowest first. Swedish BankID has none, because none of
// Signicat's examples shows one for it.
func levels(provider string) []string {
	return map[string][]string{nbid: {"substantial", "high"}, mitid: {"low", "substantial", "high"}, ftn: {"substantial"}}[provider]
}

// levelReached returns the loa of an approval. That is the requested level if the provider has it, and otherwise
// the provider's lowest. A test can override it with any value in chosen, or leave it out with control.None.
func (sess *session) levelReached(chosen string) string {
	offered, asked := levels(sess.provider), strings.ToLower(sess.request.LoA)
	switch {
	case chosen == control.None:
		return ""
	case chosen != "" || len(offered) == 0:
		return chosen
	case slices.Contains(offered, asked):
		return asked
	}
	return offered[0]
}

func levelChoices() []page.Option {
	return []page.Option{
		{Value: "", Label: "As asked, or else the eID's lowest"},
		{Value: "low", Label: "Low"}, {Value: "substantial", Label: "Substantial"}, {Value: "high", Label: "High"},
		{Value: control.None, Label: "Not stated"},
	}
}

// providerUserID returns the id that the eID itself has for a person. A Norwegian gets the same id as from the
// EAPI simulator.
func providerUserID(provider string, p people.Person) string {
	switch provider {
	case nbid:
		return fmt.Sprintf("9578-6000-4-%06d", p.Digest("norbankid")[0])
	case mitid:
		return uuidOf(p.Digest("mitid"))
	}
	return p.Number
}

// uuidOf formats a digest as a version 4 UUID.
func uuidOf(d []byte) string {
	return fmt.Sprintf("%x-%x-4%03x-8%03x-%x",
		d[:4], d[4:6], binary.BigEndian.Uint16(d[6:])>>4, binary.BigEndian.Uint16(d[8:])>>4, d[10:16])
}

// addNordicAttribute sets an attribute that is specific to Norwegian BankID, MitID or the Finnish Trust Network.
func (sess *session) addNordicAttribute(s *subject, attribute string, p people.Person, now time.Time) {
	if !strings.HasPrefix(attribute, sess.provider) {
		return
	}
	switch attribute {
	case "nbidAlternativeSubject":
		s.NBIDAlternative = providerUserID(nbid, p)
	case "nbidSubjectUuid":
		s.NBIDUUID = uuidOf(p.Digest("nbid subject"))
	case "nbidIdp":
		s.NBIDKind = cmp.Or(map[string]string{"high": "BID"}[sess.loa], "BIS")
	case "nbidAuthTime":
		s.NBIDTime = strconv.FormatInt(now.Unix(), 10)
	case "mitidUuid":
		s.MitIDUUID = providerUserID(mitid, p)
	case "mitidLoa":
		s.MitIDLevel = strings.ToUpper(sess.loa)
	case "ftnHetu":
		s.FTNNumber = p.Number
	}
}
