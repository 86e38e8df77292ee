package bankid

import (
	"bytes"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"portvakt/upstream/nin"
)

const (
	canonicalXML = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
	rsaSHA256    = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"
	digestSHA256 = "http://www.w3.org/2001/04/xmlenc#sha256"
)

// The elements that are read, by their path.
const (
	signedInfoPath = "Signature/SignedInfo"
	valuePath      = "Signature/SignatureValue"
	keyInfoPath    = "Signature/KeyInfo"
	signedDataPath = "Signature/Object/bankIdSignedData"
)

// protectedNames are the elements that may appear only at or inside the paths above. Another program that reads
// the evidence might look them up by name alone, and must not find an unsigned copy (XML signature wrapping).
var protectedNames = []string{
	"SignedInfo", "SignatureValue", "KeyInfo", "X509Certificate", "bankIdSignedData", "usrVisibleData", "usrNonVisibleData",
}

var errNotSignature = errors.New("the signature is not BankID's XML")

// A signature is an XML signature that has been verified with the key of its first certificate. Whether that
// certificate can be trusted is a separate question, which verifyCertificate answers.
type signature struct {
	// text is the signature in Base64, as BankID sent it.
	text  string
	chain []*x509.Certificate
	data  signedData
}

func (s *signature) signer() *x509.Certificate { return s.chain[0] }

// signedData is the bankIdSignedData element. Its fields are slices so that a duplicated element can be refused.
type signedData struct {
	Visible      []string `xml:"usrVisibleData"`
	Hidden       []string `xml:"usrNonVisibleData"`
	RelyingParty []string `xml:"srvInfo>name"`
	Function     []string `xml:"clientInfo>funcId"`
}

type signedInfo struct {
	Canonicalization algorithm `xml:"CanonicalizationMethod"`
	Method           algorithm `xml:"SignatureMethod"`
	References       []struct {
		URI    string    `xml:"URI,attr"`
		Method algorithm `xml:"DigestMethod"`
		Digest string    `xml:"DigestValue"`
	} `xml:"Reference"`
}

type algorithm struct {
	Name string `xml:"Algorithm,attr"`
}

// readSignature parses an XML signature in Base64, and checks its digests and its signature value.
//
// BankID sends its XML in canonical form, so each element is hashed exactly as it was received, and is then parsed
// from those same bytes. Nothing is looked up by id, so an attacker cannot have one element verified and another
// one read.
func readSignature(text string) (*signature, error) {
	document, err := base64.StdEncoding.DecodeString(text)
	if err != nil {
		return nil, errNotSignature
	}
	parts, err := extractElements(document, signedInfoPath, valuePath, keyInfoPath, signedDataPath)
	if err != nil {
		return nil, err
	}
	s := &signature{text: text}
	var info signedInfo
	var value string
	var keys struct {
		Certificates []string `xml:"X509Data>X509Certificate"`
	}
	err = errors.Join(
		xml.Unmarshal(parts[signedInfoPath], &info),
		xml.Unmarshal(parts[valuePath], &value),
		xml.Unmarshal(parts[keyInfoPath], &keys),
		xml.Unmarshal(parts[signedDataPath], &s.data),
	)
	if err != nil || len(keys.Certificates) == 0 {
		// The errors of encoding/xml are not passed on, because they quote their input.
		return nil, errNotSignature
	}
	duplicated := len(s.data.Visible) > 1 || len(s.data.Hidden) > 1 || len(s.data.RelyingParty) > 1
	if duplicated || len(s.data.Function) != 1 {
		return nil, errors.New("the signed data lacks an element, or has one twice")
	}
	for _, encoded := range keys.Certificates {
		cert, err := x509.ParseCertificate(decodeBase64(encoded))
		if err != nil {
			return nil, errors.New("a certificate in the signature cannot be read")
		}
		s.chain = append(s.chain, cert)
	}
	referenced := map[string][]byte{"#bidSignedData": parts[signedDataPath], "#bidKeyInfo": parts[keyInfoPath]}
	if err := info.checkReferences(referenced); err != nil {
		return nil, err
	}
	if s.signer().CheckSignature(x509.SHA256WithRSA, parts[signedInfoPath], decodeBase64(value)) != nil {
		return nil, errors.New("the signature value is wrong")
	}
	return s, nil
}

// extractElements returns the bytes of the element at each path. Each must occur exactly once.
func extractElements(document []byte, paths ...string) (map[string][]byte, error) {
	const maxDepth = 32
	parts := map[string][]byte{}
	decoder := xml.NewDecoder(bytes.NewReader(document))
	var open []string
	for {
		start := decoder.InputOffset()
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) && len(parts) == len(paths) {
			return parts, nil
		}
		if err != nil || len(open) > maxDepth {
			return nil, errNotSignature
		}
		switch element := token.(type) {
		case xml.Directive:
			return nil, errNotSignature
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.StartElement:
			path := strings.Join(append(open, element.Name.Local), "/")
			switch {
			case parts[path] != nil:
				return nil, fmt.Errorf("the signature has %s twice", path)
			case !slices.Contains(paths, path) && slices.Contains(protectedNames, element.Name.Local):
				return nil, fmt.Errorf("the signature has %s out of place", element.Name.Local)
			case !slices.Contains(paths, path):
				open = append(open, element.Name.Local)
			default:
				if err := decoder.Skip(); err != nil {
					return nil, errNotSignature
				}
				parts[path] = document[start:decoder.InputOffset()]
			}
		}
	}
}

// checkReferences fails unless SignedInfo refers to exactly these elements, each with the right digest. elements
// is keyed by URI, and is emptied by the check.
func (info signedInfo) checkReferences(elements map[string][]byte) error {
	if info.Canonicalization.Name != canonicalXML || info.Method.Name != rsaSHA256 {
		return errors.New("the signature is not RSA with SHA-256 over canonical XML")
	}
	for _, ref := range info.References {
		element, known := elements[ref.URI]
		if !known || ref.Method.Name != digestSHA256 {
			return errors.New("the signature has a reference of an unknown kind")
		}
		if sum := sha256.Sum256(element); !bytes.Equal(sum[:], decodeBase64(ref.Digest)) {
			return fmt.Errorf("the digest of %s is wrong", ref.URI)
		}
		delete(elements, ref.URI)
	}
	if len(elements) > 0 {
		return errors.New("the signature does not cover both the data and the certificates")
	}
	return nil
}

// decodeBase64 returns nil for a text that is not Base64. Every check that uses the result then fails.
func decodeBase64(text string) []byte {
	data, err := base64.StdEncoding.DecodeString(text)
	if err != nil {
		return nil
	}
	return data
}

// digestOf returns the SHA-256 of the data that text holds in Base64. If text is not Base64 it returns an empty
// slice that is not nil, which checkContent takes to match nothing.
func digestOf(text string) []byte {
	data, err := base64.StdEncoding.DecodeString(text)
	if err != nil {
		return []byte{}
	}
	sum := sha256.Sum256(data)
	return sum[:]
}

// expectedContent is what a signature must hold to belong to a given order or audit record.
type expectedContent struct {
	number      nin.Number
	isSignature bool
	// visible and hidden are the digests of the text and the hidden data. A nil digest is not checked.
	visible, hidden []byte
	// relyingParty, if set, must be the whole value of one attribute in the relying party's distinguished name. BankID
	// takes that name from the subject of the client certificate.
	relyingParty string
}

// checkContent fails unless the signature is by the expected person, and holds the expected content.
func (s *signature) checkContent(c expectedContent) error {
	holds := func(want []byte, element []string) bool {
		return want == nil || len(want) > 0 && bytes.Equal(want, digestOf(strings.Join(element, "")))
	}
	relyingPartyName := string(decodeBase64(strings.Join(s.data.RelyingParty, "")))
	function := s.data.Function[0]
	switch {
	case c.number.Country != "SE" || s.signer().Subject.SerialNumber != c.number.Value:
		return errors.New("the signature is someone else's")
	case c.relyingParty != "" && !strings.Contains(relyingPartyName+",", "="+c.relyingParty+","):
		return errors.New("the signature was made for another relying party")
	case c.isSignature && function != "Signing":
		return errors.New("the signature is not that of a signing")
	case !c.isSignature && function != "Identification":
		return errors.New("the signature is not that of a login")
	case !holds(c.visible, s.data.Visible):
		return errors.New("the signature holds another text than was asked for")
	case !holds(c.hidden, s.data.Hidden):
		return errors.New("the signature holds other hidden data than was asked for")
	}
	return nil
}
