package bankidsim

import (
	"crypto/sha256"
	"encoding/base64"
	"strings"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/random"
)

const (
	dsigNamespace  = `xmlns="http://www.w3.org/2000/09/xmldsig#"`
	typesNamespace = "http://www.bankid.com/signature/v1.0.0/types"
	canonicalXML   = `Algorithm="http://www.w3.org/TR/2001/REC-xml-c14n-20010315"`
)

func b64[T string | []byte](data T) string { return base64.StdEncoding.EncodeToString([]byte(data)) }

// element returns an XML element, given its name and attributes in start. Like BankID it writes canonical XML,
// so the bytes that are sent are the bytes that were signed. Nothing needs escaping, because all text is Base64,
// an OID or a constant.
func element(start string, content ...string) string {
	name, _, _ := strings.Cut(start, " ")
	return "<" + start + ">" + strings.Join(content, "") + "</" + name + ">"
}

// signXML returns an enveloping XML signature in Base64.
func signXML(approved approval, person *keyPair, tamper string) (string, error) {
	party, chain := relyingParty, person.chain
	switch tamper {
	case control.TamperOtherText:
		approved.visible = b64("A text that the order did not have")
	case control.TamperNoText:
		approved.visible = ""
	case control.TamperOtherLogin:
		approved.hidden = b64(random.Bytes(32))
	case control.TamperOtherFunction:
		approved.signing = !approved.signing
	case control.TamperOtherParty:
		party = "Another Relying Party"
	case control.TamperNoChain:
		chain = chain[:1]
	}
	data := signedData(approved, party)
	keyInfo := keyInfo(chain)
	signed := data
	if tamper == control.TamperAltered || tamper == control.TamperWrapped {
		// Imitate a forgery: the person signed something else, and the order's own texts were put in afterwards.
		approved.visible = b64("What was really signed")
		approved.hidden = b64(random.Bytes(32))
		signed = signedData(approved, party)
	}
	if tamper == control.TamperWrapped {
		data = signed + data
	}

	signedInfo := element("SignedInfo "+dsigNamespace,
		element("CanonicalizationMethod "+canonicalXML),
		element(`SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"`),
		digestReference(`Type="`+typesNamespace+`" URI="#bidSignedData"`, signed),
		digestReference(`URI="#bidKeyInfo"`, keyInfo),
	)
	value, err := signSHA256(person.key, []byte(signedInfo))
	if err != nil {
		return "", err
	}
	return b64(`<?xml version="1.0" encoding="UTF-8" standalone="no"?>` + element("Signature "+dsigNamespace,
		signedInfo, element("SignatureValue", b64(value)), keyInfo, element("Object", data))), nil
}

func digestReference(attributes, target string) string {
	digest := sha256.Sum256([]byte(target))
	return element("Reference "+attributes,
		element("Transforms", element("Transform "+canonicalXML)),
		element(`DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"`),
		element("DigestValue", b64(digest[:])),
	)
}

func keyInfo(chain [][]byte) string {
	var certificates []string
	for _, der := range chain {
		certificates = append(certificates, element("X509Certificate", b64(der)))
	}
	return element("KeyInfo "+dsigNamespace+` Id="bidKeyInfo"`, element("X509Data", certificates...))
}

// signedData returns the bankIdSignedData element, for the relying party named party.
func signedData(approved approval, party string) string {
	var texts string
	if approved.visible != "" {
		texts += element(`usrVisibleData charset="UTF-8" visible="wysiwys"`, approved.visible)
	}
	if approved.hidden != "" {
		texts += element("usrNonVisibleData", approved.hidden)
	}
	function := "Identification"
	if approved.signing {
		function = "Signing"
	}
	return element(`bankIdSignedData xmlns="`+typesNamespace+`" Id="bidSignedData"`,
		texts,
		element("srvInfo",
			element("name", b64("cn="+party+",o="+bankName+",c=SE")),
			element("nonce", b64(random.Bytes(20))),
			element("displayName", b64(party)),
		),
		element("clientInfo",
			element("funcId", function),
			element("version", b64("Simulator")),
			element("env", element("ai",
				element("type", b64("SIMULATOR")), element("deviceInfo", b64("1")), element("uhi", approved.uhi),
				element("fsib", "0"), element("utb", "cs1"),
				element("requirement", element("condition",
					element("type", "CertificatePolicies"), element("value", approved.policy),
				)),
				element("uauth", "pw"),
			)),
		),
	)
}
