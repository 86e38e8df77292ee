package freja

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"portvakt/internal/settings"
	"portvakt/upstream"
)

// A method is one way to log in through Freja. It is an upstream.Poller, Display and Signer.
type method struct {
	service *service
	product product
	level   registrationLevel
	// identifyBy is the kind of identifier that orders are pushed to. It is empty if they use a QR code or an app
	// link.
	identifyBy upstream.IdentifierKind
	face       bool
	anyIssuer  bool
	// nonResidents says that Freja's LOA3_NR gives Level3NonResident, and not Level3.
	nonResidents bool
	// listed names the attributes that the operator chose to fetch.
	listedAttributes []string
	organisation     upstream.Organisation
}

// timing is the same for all methods. Freja's two minutes to approve run from the start of an order,
// not from the scan, so a QR code or a link is replaced while there is still time to approve.
var timing = upstream.Timing{
	PollUnopened: 3 * time.Second, // The default of Freja's own Java client.
	PollOpened:   time.Second,
	QRLifetime:   60 * time.Second,
	LinkLifetime: 90 * time.Second,
}

// userInfoTypes gives Freja's name for each way to find the person.
var userInfoTypes = map[upstream.IdentifierKind]string{
	"":                "INFERRED",
	upstream.ByNumber: "SSN",
	upstream.ByEmail:  "EMAIL",
	upstream.ByPhone:  "PHONE",
	upstream.ByUPI:    "UPI",
	upstream.ByOrgID:  "ORG_ID",
}

// Method reads one entry of methods:.
func (s *service) Method(section *settings.Section) upstream.Method {
	m := &method{service: s, product: personal, level: plus}
	if section.Enum("service", personal.name, personal.name, organisation.name, "organization") != personal.name {
		m.product = organisation
		m.level = extended
	}
	s.products[m.product] = true
	m.level = registrationLevel(section.Enum("level", string(m.level), string(basic), string(extended), string(plus)))
	m.identifyBy = readIdentifyBy(section)
	m.face = section.Bool("face_confirmation", false)
	m.anyIssuer = section.Enum("org_id_issuer", "own", "own", "any") == "any"
	m.listedAttributes = section.Enums("attributes", attributeNames()...)
	if m.forOrganisation() && !section.Has("attributes") {
		m.listedAttributes = []string{attrOrganisationID}
	}
	m.organisation.Name = section.String("organisation_name", "")
	m.organisation.Number = readOrganisationNumber(section)
	m.checkLevel(section)
	m.checkOrganisation(section)

	described := upstream.Method{
		Brand: m.product.brand, Levels: m.levels(), IdentifyBy: m.identifyBy,
		Poller: m, Display: m, Timing: timing,
		Verifier: s, Signer: m, PushesToSigner: true,
	}
	described.HashedUserID = true
	// Only a person who is identified by number is sure to have one.
	// Anyone else may be keyed by relyingPartyUserId, which differs between accounts.
	described.CommonKey = m.keyedByNumber() && m.identifyBy == upstream.ByNumber
	if m.face {
		described.Demands = []upstream.Demand{{Setting: "face_confirmation"}}
	}
	if m.identifyBy != "" {
		described.Variant = upstream.Push
	}
	if m.forOrganisation() {
		described.OrgIDIssuer = issuer{s}
		described.AnyOrgIDIssuer = m.anyIssuer
		s.orgIDsArePlus = s.orgIDsArePlus || m.level == plus
	}
	if m.mayReachLevel3() {
		described.TellNonResidents = func() { m.nonResidents = true }
	}
	return described
}

func (m *method) forOrganisation() bool { return m.product == organisation }

// readIdentifyBy reads identify_by. It accepts Freja's term ssn as another name for nin.
func readIdentifyBy(section *settings.Section) upstream.IdentifierKind {
	word := section.Enum("identify_by", "inferred", "inferred", "nin", "ssn", "email", "phone", "upi", "org_id")
	switch word {
	case "inferred":
		return ""
	case "ssn":
		return upstream.ByNumber
	default:
		return upstream.IdentifierKind(word)
	}
}

var organisationNumber = regexp.MustCompile(`^(?:16)?(\d{6})-?(\d{4})$`)

func readOrganisationNumber(section *settings.Section) string {
	text := section.String("organisation_number", "")
	if parts := organisationNumber.FindStringSubmatch(strings.ReplaceAll(text, " ", "")); parts != nil {
		return parts[1] + parts[2]
	}
	if text != "" {
		section.Problem("organisation_number", "is not a Swedish organisation number; write its ten digits, as NNNNNN-NNNN")
	}
	return ""
}

// checkLevel records a problem for each setting that cannot work at level BASIC.
func (m *method) checkLevel(section *settings.Section) {
	if m.level != basic {
		return
	}
	if m.forOrganisation() {
		section.Problem("level", "an Organisation ID is never BASIC; write EXTENDED or PLUS")
	}
	if m.face {
		section.Problem("face_confirmation", "Freja has no face to compare at level BASIC; set level to EXTENDED or PLUS")
	}
	for _, a := range attributes {
		if a.needsExtended && slices.Contains(m.listedAttributes, a.name) {
			section.Problem("attributes", "Freja has no %s at level BASIC; remove it, or set level to EXTENDED or PLUS", a.name)
		}
	}
}

// checkOrganisation records a problem for each Organisation ID setting that does not fit the method.
func (m *method) checkOrganisation(section *settings.Section) {
	const onlyOrganisation = "applies only to Organisation ID; set service: organisation, or remove it"
	for _, key := range []string{"organisation_number", "organisation_name"} {
		if !section.Has(key) {
			continue
		}
		switch {
		case !m.forOrganisation():
			section.Problem(key, onlyOrganisation)
		case m.anyIssuer:
			section.Problem(key,
				"would be claimed for the staff of every issuer, since org_id_issuer is any; remove one of the two")
		}
	}
	if m.forOrganisation() {
		return
	}
	if m.identifyBy == upstream.ByOrgID {
		section.Problem("identify_by", "org_id "+onlyOrganisation)
	}
	listsOrgID := slices.Contains(m.listedAttributes, attrOrganisationID) ||
		slices.Contains(m.listedAttributes, attrOrgIDIdentifier)
	if m.anyIssuer && !listsOrgID {
		section.Problem("org_id_issuer", onlyOrganisation)
	}
}
