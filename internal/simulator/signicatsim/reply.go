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

func (sess *session) reply(accountID string, now time.Time) reply {
	pending := sess.pending(now)
	q := &sess.request
	// Signicat's examples write expiresAt both with and without a time zone, so the simulator sends both forms.
	layout := "2006-01-02T15:04:05.0000000-07:00"
	if q.headless() {
		layout = "2006-01-02T15:04:05"
	}
	r := reply{
		ID: sess.id, AccountID: accountID, AuthenticationURL: sess.page, Status: sess.status, Provider: sess.provider,
		Subject: sess.subject, Callbacks: sess.callbacks(), Providers: q.Providers, Flow: q.Flow, Attributes: q.Attributes,
		ExternalReference: q.ExternalReference, Language: q.Language, LoA: sess.loa, encryptTo: q.EncryptionKey,
		Lifetime: int(sess.lifetime.Seconds()), ExpiresAt: sess.created.Add(sess.lifetime).UTC().Format(layout),
	}
	if pending {
		r.IDPData = idpData{QRData: sess.qrData(now), SbidStatus: sess.sbidStatus}
	}
	if sess.status == statusCreated {
		r.IDPData.AutoStartToken = sess.autoStart // The guide shows it only in the reply to create.
	}
	if sess.errorCode != "" {
		r.Error = &problem{Type: "about:blank", Title: "Simulated failure", Code: sess.errorCode}
	}
	return r
}

// subjectFor returns the subject of a session that p approves, with the requested attributes. Like Signicat, it
// leaves out those that the provider does not have.
func (sess *session) subjectFor(p people.Person, now time.Time) *subject {
	id := base64.StdEncoding.EncodeToString(p.Digest("signicat " + sess.provider))
	s := &subject{ID: strings.NewReplacer("+", "-", "/", "-").Replace(id)}
	// The examples in the Swedish BankID guide have idpId without asking for it. Signicat's other guides say to
	// request it.
	if sess.provider == sbid || slices.Contains(sess.request.Attributes, "idpId") {
		s.IDPID = providerUserID(sess.provider, p)
	}
	numberType := "PERSON"
	if sess.provider == nbid {
		numberType = "BIRTH"
	}
	for _, attribute := range sess.request.Attributes {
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
			if sess.provider == sbid {
				sess.addBankIDAttribute(s, attribute, p, now)
			} else {
				sess.addNordicAttribute(s, attribute, p, now)
			}
		}
	}
	return s
}

// addBankIDAttribute sets an attribute that is specific to Swedish BankID.
func (sess *session) addBankIDAttribute(s *subject, attribute string, p people.Person, now time.Time) {
	encode := func(text string) string { return base64.StdEncoding.EncodeToString([]byte(text)) }
	switch attribute {
	case "sbidAge":
		s.Age = strconv.Itoa(p.Age(now))
	case "sbidDeviceIp":
		s.DeviceIP = cmp.Or(sess.deviceIP, sess.request.Parameters["sbid_end_user_ip"], "127.0.0.1")
	case "sbidXmlSignature":
		s.XMLSignature = encode(`<?xml version="1.0" encoding="UTF-8"?><Signature>simulated</Signature>`)
	case "sbidOcspResponse":
		s.OCSPResponse = bankidsim.UnsignedOCSP(now)
	case "sbidOcspResponderId":
		s.OCSPResponder = "C=SE,O=Simulated Bank,CN=Simulated OCSP Signing"
	case "sbidVerificationTime":
		s.VerificationTime = now.UTC().Format(time.RFC3339)
	case "sbidVerificationSignature":
		s.VerificationSignature = encode("simulated verification signature")
	}
}
