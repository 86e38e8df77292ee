package bankidsim

import (
	"crypto/sha256"
	"encoding/base64"
	"strings"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/rig"
)

const (
	dsigNamespace  = `xmlns="http://www.w3.org/2000/09/xmldsig#"`
	typesNamespace = "http://www.bankid.com/signature/v1.0.0/types"
	canonicalXML   = `Algorithm="http://www.w3.org/TR/2001/REC-xml-c14n-20010315"`
)

func b64[T string | []byte](data T) string { return base64.StdEncoding.EncodeToString([]byte(data)) }

// element writes canonical XML, as BankID does, so that the bytes sent are the
// bytes signed. Nothing needs escaping: all text is Base64, an OID or a constant.
func element(start string, content ...string) string {
	name, _, _ := strings.Cut(start, " ")
	return "<" + start + ">" + strings.Join(content, "") + "</" + name + ">"
}

// signXML returns an enveloping XML signature in Base64.
func signXML(st statement, person *holder, tamper string) (string, error) {
	party, chain := relyingParty, person.chain
	switch tamper {
	case control.TamperOtherText:
		st.visible = b64("A text that the order did not have")
	case control.TamperNoText:
		st.visible = ""
	case control.TamperOtherLogin:
		st.hidden = b64(rig.Random(32))
	case control.TamperOtherFunction:
		st.signing = !st.signing
	case control.TamperOtherParty:
		party = "Another Relying Party"
	case control.TamperNoChain:
		chain = chain[:1]
	}
	data, keyInfo := signedData(st, party), keyInfo(chain)
	signed := data
	if tamper == control.TamperAltered || tamper == control.TamperWrapped {
		// The person signed something else, and what the order asked for was put in afterwards.
		st.visible, st.hidden = b64("What was really signed"), b64(rig.Random(32))
		signed = signedData(st, party)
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

func signedData(st statement, party string) string {
	var texts string
	if st.visible != "" {
		texts += element(`usrVisibleData charset="UTF-8" visible="wysiwys"`, st.visible)
	}
	if st.hidden != "" {
		texts += element("usrNonVisibleData", st.hidden)
	}
	function := "Identification"
	if st.signing {
		function = "Signing"
	}
	return element(`bankIdSignedData xmlns="`+typesNamespace+`" Id="bidSignedData"`,
		texts,
		element("srvInfo",
			element("name", b64("cn="+party+",o="+bankName+",c=SE")),
			element("nonce", b64(rig.Random(20))),
			element("displayName", b64(party)),
		),
		element("clientInfo",
			element("funcId", function),
			element("version", b64("Simulator")),
			element("env", element("ai",
				element("type", b64("SIMULATOR")), element("deviceInfo", b64("1")), element("uhi", st.uhi),
				element("fsib", "0"), element("utb", "cs1"),
				element("requirement", element("condition", element("type", "CertificatePolicies"), element("value", st.policy))),
				element("uauth", "pw"),
			)),
		),
	)
}
