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

// levels lists a provider's levels, lowest first. No example shows one for sbid, so it has none.
func levels(provider string) []string {
	return map[string][]string{nbid: {"substantial", "high"}, mitid: {"low", "substantial", "high"}, ftn: {"substantial"}}[provider]
}

// levelReached is the level asked for if the provider has it, and else its lowest. A test can choose any word, or none.
func (n *session) levelReached(chosen string) string {
	offered, asked := levels(n.provider), strings.ToLower(n.request.LoA)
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

// ownID is the eID's own id for a person. A Norwegian's is the same as through the EAPI simulator.
func ownID(provider string, p people.Person) string {
	switch provider {
	case nbid:
		return fmt.Sprintf("9578-6000-4-%06d", p.Digest("norbankid")[0])
	case mitid:
		return uuidOf(p.Digest("mitid"))
	}
	return p.Number
}

func uuidOf(d []byte) string {
	return fmt.Sprintf("%x-%x-4%03x-8%03x-%x", d[:4], d[4:6], binary.BigEndian.Uint16(d[6:])>>4, binary.BigEndian.Uint16(d[8:])>>4, d[10:16])
}

// describeNordic gives the attributes of the three providers beside Swedish BankID.
func (n *session) describeNordic(s *subject, attribute string, p people.Person, now time.Time) {
	if !strings.HasPrefix(attribute, n.provider) {
		return
	}
	switch attribute {
	case "nbidAlternativeSubject":
		s.NBIDAlternative = ownID(nbid, p)
	case "nbidSubjectUuid":
		s.NBIDUUID = uuidOf(p.Digest("nbid subject"))
	case "nbidIdp":
		s.NBIDKind = cmp.Or(map[string]string{"high": "BID"}[n.loa], "BIS")
	case "nbidAuthTime":
		s.NBIDTime = strconv.FormatInt(now.Unix(), 10)
	case "mitidUuid":
		s.MitIDUUID = ownID(mitid, p)
	case "mitidLoa":
		s.MitIDLevel = strings.ToUpper(n.loa)
	case "ftnHetu":
		s.FTNNumber = p.Number
	}
}
