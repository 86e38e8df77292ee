package frejasim

import (
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"time"

	"portvakt/internal/simulator/people"
)

// portrait is a PNG of one pixel.
const portrait = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAACklEQVR4nGM4AwAAzgDN1GaQsAAAAABJRU5ErkJggg=="

// attributes is the requestedAttributes object of a result.
type attributes struct {
	RelyingPartyUserID string         `json:"relyingPartyUserId,omitempty"`
	IntegratorUserID   string         `json:"integratorSpecificUserId,omitempty"`
	UPI                string         `json:"uniquePersonalIdentifier,omitempty"`
	Email              string         `json:"emailAddress,omitempty"`
	Emails             []email        `json:"allEmailAddresses,omitempty"`
	Phones             []phone        `json:"allPhoneNumbers,omitempty"`
	RegistrationLevel  string         `json:"registrationLevel,omitempty"`
	LoA                string         `json:"loaLevel,omitempty"`
	Network            network        `json:"networkInfo,omitzero"`
	CustomID           string         `json:"customIdentifier,omitempty"`
	OrgIdentifier      string         `json:"organisationIdIdentifier,omitempty"`
	OrgID              organisationID `json:"organisationId,omitzero"`
	Name               name           `json:"basicUserInfo,omitzero"`
	SSN                ssn            `json:"ssn,omitzero"`
	BirthDate          string         `json:"dateOfBirth,omitempty"`
	Age                int            `json:"age,omitempty"`
	Gender             string         `json:"gender,omitempty"`
	Addresses          []address      `json:"addresses,omitempty"`
	Document           document       `json:"document,omitzero"`
	DocumentWithPDF    document       `json:"documentInfoWithPdf,omitzero"`
	ChildrenDocuments  []document     `json:"childrenDocumentInfoWithPdf,omitzero"`
	Photo              string         `json:"photo,omitempty"`
	PhotoInfo          fileInfo       `json:"photoFileInfo,omitzero"`
	DocumentPhoto      string         `json:"documentPhoto,omitempty"`
	NFCPhoto           string         `json:"nfcIdPhoto,omitempty"`
	Covid              *covid         `json:"covidCertificates,omitempty"`
}

type (
	email struct {
		Address string `json:"emailAddress"`
	}
	phone struct {
		Number string `json:"phoneNumber"`
	}
	network struct {
		PublicIP string `json:"publicIp"`
	}
	name struct {
		Name    string `json:"name"`
		Surname string `json:"surname"`
	}
	address struct {
		Country    string `json:"country"`
		City       string `json:"city"`
		PostCode   string `json:"postCode"`
		Address1   string `json:"address1"`
		Address2   string `json:"address2,omitempty"`
		ValidFrom  string `json:"validFrom"`
		Type       string `json:"type"`
		SourceType string `json:"sourceType"`
	}
	document struct {
		Type           string `json:"type"`
		Country        string `json:"country"`
		SerialNumber   string `json:"serialNumber"`
		ExpirationDate string `json:"expirationDate"`
		PDF            string `json:"pdf,omitempty"`
	}
	fileInfo struct {
		Hash string `json:"fileHash"`
	}
	covid struct {
		Allowed bool `json:"allowed"`
	}
	organisationID struct {
		Identifier string            `json:"identifier"`
		IssuerName map[string]string `json:"issuerFriendlyName"`
		IssuerCode *string           `json:"issuerCode"`
		Additional []orgAttribute    `json:"additionalAttributes"`
	}
	orgAttribute struct {
		Key         string `json:"key"`
		Value       string `json:"value"`
		DisplayText string `json:"displayText"`
	}
)

// levelNeededFor returns the lowest registration level at which Freja gives an attribute.
func levelNeededFor(attribute string) (level string, known bool) {
	switch attribute {
	case "RELYING_PARTY_USER_ID", "INTEGRATOR_SPECIFIC_USER_ID", "UNIQUE_PERSONAL_IDENTIFIER",
		"EMAIL_ADDRESS", "ALL_EMAIL_ADDRESSES", "ALL_PHONE_NUMBERS", "REGISTRATION_LEVEL", "LOA_LEVEL",
		"NETWORK_INFO", "CUSTOM_IDENTIFIER", "ORGANISATION_ID_IDENTIFIER", "ORGANISATION_ID":
		return basic, true
	case "BASIC_USER_INFO", "SSN", "DATE_OF_BIRTH", "AGE", "GENDER", "ADDRESSES", "DOCUMENT",
		"PHOTO", "DOCUMENT_PHOTO", "NFC_ID_PHOTO", "DOCUMENT_INFO_WITH_PDF",
		"CHILDREN_DOCUMENT_INFO_WITH_PDF", "COVID_CERTIFICATES":
		return extended, true
	}
	return "", false
}

// attributesFor returns those of the requested attributes that Freja has for the person.
func (o *order) attributesFor(p people.Person, now time.Time) *attributes {
	if len(o.request.Attributes) == 0 {
		return nil
	}
	a := &attributes{}
	for _, attribute := range o.request.attributeNames() {
		if level, _ := levelNeededFor(attribute); level == basic {
			a.addAccount(attribute, p, o)
		} else if p.Level != basic {
			a.addVerified(attribute, p, now)
		}
	}
	return a
}

// addAccount sets an attribute that Freja has at every registration level.
func (a *attributes) addAccount(attribute string, p people.Person, o *order) {
	switch attribute {
	case "RELYING_PARTY_USER_ID":
		a.RelyingPartyUserID = fmt.Sprintf("%X", p.Digest("freja party "+o.party))
	case "INTEGRATOR_SPECIFIC_USER_ID":
		a.IntegratorUserID = fmt.Sprintf("%X", p.Digest("freja integrator"))
	case "UNIQUE_PERSONAL_IDENTIFIER":
		a.UPI = p.UPI
	case "EMAIL_ADDRESS":
		a.Email = p.Emails[0]
	case "ALL_EMAIL_ADDRESSES":
		a.Emails = nil
		for _, e := range p.Emails {
			a.Emails = append(a.Emails, email{e})
		}
	case "ALL_PHONE_NUMBERS":
		if p.Phone != "" {
			a.Phones = []phone{{p.Phone}}
		}
	case "REGISTRATION_LEVEL":
		a.RegistrationLevel = p.Level
	case "LOA_LEVEL":
		a.LoA = fmt.Sprint("LOA", 1+rank(p.Level))
		if p.Level == plus && p.Country != "SE" {
			a.LoA = "LOA3_NR"
		}
	case "NETWORK_INFO":
		a.Network = network{cmp.Or(o.deviceIP, o.request.Device.IP, "127.0.0.1")}
	case "CUSTOM_IDENTIFIER":
		a.CustomID = p.CustomID
	case "ORGANISATION_ID_IDENTIFIER":
		a.OrgIdentifier = orgIDAttribute(o.usableOrgID(p)).Identifier
	case "ORGANISATION_ID":
		a.OrgID = orgIDAttribute(o.usableOrgID(p))
	}
}

// addVerified sets an attribute that Freja has only above BASIC, once the person's identity has been verified.
func (a *attributes) addVerified(attribute string, p people.Person, now time.Time) {
	passport := document{Type: "PASS", Country: p.Country, SerialNumber: "TEST00001", ExpirationDate: "2099-01-01"}
	switch attribute {
	case "BASIC_USER_INFO":
		a.Name = name{p.GivenName, p.Surname}
	case "SSN":
		if p.Number != "" {
			a.SSN = ssn{Country: p.Country, SSN: p.Number}
		}
	case "DATE_OF_BIRTH":
		a.BirthDate = p.BirthDate
	case "AGE":
		a.Age = p.Age(now)
	case "GENDER":
		a.Gender = p.Gender
	case "ADDRESSES":
		a.Addresses = addresses(p.Country)
	case "DOCUMENT":
		a.Document = passport
	case "DOCUMENT_INFO_WITH_PDF":
		passport.PDF = base64.StdEncoding.EncodeToString([]byte("%PDF simulated"))
		a.DocumentWithPDF = passport
	case "CHILDREN_DOCUMENT_INFO_WITH_PDF":
		a.ChildrenDocuments = []document{}
	case "PHOTO":
		a.Photo = portrait
	case "DOCUMENT_PHOTO":
		a.DocumentPhoto = portrait
	case "NFC_ID_PHOTO":
		a.NFCPhoto = portrait
	case "COVID_CERTIFICATES":
		a.Covid = &covid{}
	}
}

// addresses returns a postal and a residential address. The residential one comes second, to expose a client
// that takes the first without looking at its type.
func addresses(country string) []address {
	code, ok := map[string]string{"SE": "99999", "NO": "9999"}[country]
	if !ok {
		return nil
	}
	postal := address{
		Country: country, City: "Teststad", PostCode: code, Address1: "Box 1",
		ValidFrom: "2020-01-01", Type: "POSTAL", SourceType: "GOVERNMENT_REGISTRY",
	}
	home := postal
	home.Type = "RESIDENTIAL"
	home.Address1 = "Testgatan 1"
	home.Address2 = "Lgh 1001"
	return []address{postal, home}
}

func orgIDAttribute(id *orgID, otherIssuer bool) organisationID {
	if id == nil {
		return organisationID{}
	}
	described := organisationID{
		Identifier: id.Identifier,
		IssuerName: map[string]string{"EN": "Example Organisation", "SV": "Exempelorganisationen"},
		Additional: append([]orgAttribute{}, id.Attributes...),
	}
	if otherIssuer {
		described.IssuerName = map[string]string{"EN": "Other Organisation", "SV": "Annan organisation"}
		described.IssuerCode = new("OTHER")
	}
	return described
}

// forDetails returns the attributes as they appear in the signed details, where the photo is replaced by its
// hash.
func (a *attributes) forDetails() *attributes {
	if a == nil || a.Photo == "" {
		return a
	}
	signed := *a
	photo, _ := base64.StdEncoding.DecodeString(a.Photo) // It is our own constant.
	signed.Photo = ""
	signed.PhotoInfo = fileInfo{fmt.Sprintf("%x", sha256.Sum256(photo))}
	return &signed
}
