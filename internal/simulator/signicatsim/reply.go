package signicatsim

import (
	"cmp"
	"encoding/base64"
	"slices"
	"strconv"
	"strings"
	"time"

	"portvakt/internal/simulator/bankidsim"
	"portvakt/internal/simulator/people"
)

// reply is a session as create, get and cancel all return it.
type reply struct {
	ID                string    `json:"id"`
	AccountID         string    `json:"accountId"`
	AuthenticationURL string    `json:"authenticationUrl,omitempty"`
	Status            string    `json:"status"`
	Provider          string    `json:"provider,omitempty"`
	LoA               string    `json:"loa,omitempty"`
	Subject           *subject  `json:"subject,omitempty"`
	IDPData           idpData   `json:"idpData,omitzero"`
	Error             *problem  `json:"error,omitempty"`
	Callbacks         callbacks `json:"callbackUrls,omitzero"`
	Providers         []string  `json:"allowedProviders,omitempty"`
	Flow              string    `json:"flow"`
	Attributes        []string  `json:"requestedAttributes"`
	ExternalReference string    `json:"externalReference,omitempty"`
	Language          string    `json:"language,omitempty"`
	Lifetime          int       `json:"sessionLifetime"`
	ExpiresAt         string    `json:"expiresAt"`

	encryptTo *publicKey
}

type idpData struct {
	AutoStartToken string `json:"autoStartToken,omitempty"`
	QRData         string `json:"qrData,omitempty"`
	SbidStatus     string `json:"sbidStatus,omitempty"`
}

type subject struct {
	ID          string `json:"id"`
	IDPID       string `json:"idpId,omitempty"`
	Name        string `json:"name,omitempty"`
	FirstName   string `json:"firstName,omitempty"`
	LastName    string `json:"lastName,omitempty"`
	DateOfBirth string `json:"dateOfBirth,omitempty"`
	NIN         nin    `json:"nin,omitzero"`

	Age                   string `json:"sbidAge,omitempty"`
	DeviceIP              string `json:"sbidDeviceIp,omitempty"`
	XMLSignature          string `json:"sbidXmlSignature,omitempty"`
	OCSPResponse          string `json:"sbidOcspResponse,omitempty"`
	OCSPResponder         string `json:"sbidOcspResponderId,omitempty"`
	VerificationTime      string `json:"sbidVerificationTime,omitempty"`
	VerificationSignature string `json:"sbidVerificationSignature,omitempty"`

	NBIDAlternative string `json:"nbidAlternativeSubject,omitempty"`
	NBIDUUID        string `json:"nbidSubjectUuid,omitempty"`
	NBIDKind        string `json:"nbidIdp,omitempty"`
	NBIDTime        string `json:"nbidAuthTime,omitempty"`
	MitIDUUID       string `json:"mitidUuid,omitempty"`
	MitIDLevel      string `json:"mitidLoa,omitempty"`
	FTNNumber       string `json:"ftnHetu,omitempty"`
}

type nin struct {
	Value   string `json:"value"`
	Country string `json:"issuingCountry"`
	Type    string `json:"type"`
}

func (n *session) reply(accountID string, now time.Time) reply {
	pending := n.pending(now)
	q := &n.request
	// The vendor writes this time both with and without a zone.
	layout := "2006-01-02T15:04:05.0000000-07:00"
	if q.headless() {
		layout = "2006-01-02T15:04:05"
	}
	r := reply{
		ID: n.id, AccountID: accountID, AuthenticationURL: n.page, Status: n.status, Provider: n.provider,
		Subject: n.subject, Callbacks: n.callbacks(), Providers: q.Providers, Flow: q.Flow, Attributes: q.Attributes,
		ExternalReference: q.ExternalReference, Language: q.Language, LoA: n.loa, encryptTo: q.EncryptionKey,
		Lifetime: int(n.life.Seconds()), ExpiresAt: n.created.Add(n.life).UTC().Format(layout),
	}
	if pending {
		r.IDPData = idpData{QRData: n.qrData(now), SbidStatus: n.sbidStatus}
	}
	if n.status == statusCreated {
		r.IDPData.AutoStartToken = n.autoStart // The guide shows it only in the reply to create.
	}
	if n.errorCode != "" {
		r.Error = &problem{Type: "about:blank", Title: "Simulated failure", Code: n.errorCode}
	}
	return r
}

// describe gives the attributes asked for. Like Signicat, it leaves out
// those that the provider does not have.
func (n *session) describe(p people.Person, now time.Time) *subject {
	id := base64.StdEncoding.EncodeToString(p.Digest("signicat " + n.provider))
	s := &subject{ID: strings.NewReplacer("+", "-", "/", "-").Replace(id)}
	// The Swedish guide's examples have it unasked. Elsewhere the vendor says to ask.
	if n.provider == sbid || slices.Contains(n.request.Attributes, "idpId") {
		s.IDPID = ownID(n.provider, p)
	}
	numberType := "PERSON"
	if n.provider == nbid {
		numberType = "BIRTH"
	}
	for _, attribute := range n.request.Attributes {
		switch attribute {
		case "name":
			s.Name = p.Name()
		case "firstName":
			s.FirstName = p.GivenName
		case "lastName":
			s.LastName = p.Surname
		case "dateOfBirth":
			s.DateOfBirth = p.BirthDate
		case "nin":
			if p.Number != "" {
				s.NIN = nin{Value: p.Number, Country: p.Country, Type: numberType}
			}
		default:
			if n.provider == sbid {
				n.describeBankID(s, attribute, p, now)
			} else {
				n.describeNordic(s, attribute, p, now)
			}
		}
	}
	return s
}

func (n *session) describeBankID(s *subject, attribute string, p people.Person, now time.Time) {
	encode := func(text string) string { return base64.StdEncoding.EncodeToString([]byte(text)) }
	switch attribute {
	case "sbidAge":
		s.Age = strconv.Itoa(p.Age(now))
	case "sbidDeviceIp":
		s.DeviceIP = cmp.Or(n.deviceIP, n.request.Parameters["sbid_end_user_ip"], "127.0.0.1")
	case "sbidXmlSignature":
		s.XMLSignature = encode(`<?xml version="1.0" encoding="UTF-8"?><Signature>simulated</Signature>`)
	case "sbidOcspResponse":
		s.OCSPResponse = bankidsim.BareOCSP(now)
	case "sbidOcspResponderId":
		s.OCSPResponder = "C=SE,O=Simulated Bank,CN=Simulated OCSP Signing"
	case "sbidVerificationTime":
		s.VerificationTime = now.UTC().Format(time.RFC3339)
	case "sbidVerificationSignature":
		s.VerificationSignature = encode("simulated verification signature")
	}
}
