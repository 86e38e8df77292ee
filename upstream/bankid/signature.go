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

// coveredNames are the elements that another reader of the evidence might look up by name alone.
var coveredNames = []string{"SignedInfo", "SignatureValue", "KeyInfo", "X509Certificate", "bankIdSignedData", "usrVisibleData", "usrNonVisibleData"}

var errNotSignature = errors.New("the signature is not BankID's XML")

// A signature is an XML signature that the key of its first certificate has made. Whose key that is, trust decides.
type signature struct {
	// text is the signature in Base64, as it came.
	text  string
	chain []*x509.Certificate
	data  signedData
}

func (s *signature) signer() *x509.Certificate { return s.chain[0] }

// Elements are read into slices, so that one that stands twice can be refused.
type signedData struct {
	Visible  []string `xml:"usrVisibleData"`
	Hidden   []string `xml:"usrNonVisibleData"`
	Party    []string `xml:"srvInfo>name"`
	Function []string `xml:"clientInfo>funcId"`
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

// readSignature checks the digests and the signature value.
//
// BankID sends its XML in canonical form, so each element is hashed as it stands, and is then read from
// those very bytes. Nothing is looked up by id, which leaves no way to have one element checked and another read.
func readSignature(text string) (*signature, error) {
	document, err := base64.StdEncoding.DecodeString(text)
	if err != nil {
		return nil, errNotSignature
	}
	parts, err := cut(document, signedInfoPath, valuePath, keyInfoPath, signedDataPath)
	if err != nil {
		return nil, err
	}
	s := &signature{text: text}
	var info signedInfo
	var value string
	var keys struct {
		Certificates []string `xml:"X509Data>X509Certificate"`
	}
	// The errors of encoding/xml are left out, since they quote their input.
	if errors.Join(xml.Unmarshal(parts[signedInfoPath], &info), xml.Unmarshal(parts[valuePath], &value),
		xml.Unmarshal(parts[keyInfoPath], &keys), xml.Unmarshal(parts[signedDataPath], &s.data)) != nil || len(keys.Certificates) == 0 {
		return nil, errNotSignature
	}
	if len(s.data.Visible) > 1 || len(s.data.Hidden) > 1 || len(s.data.Party) > 1 || len(s.data.Function) != 1 {
		return nil, errors.New("the signed data lacks an element, or has one twice")
	}
	for _, encoded := range keys.Certificates {
		cert, err := x509.ParseCertificate(decode(encoded))
		if err != nil {
			return nil, errors.New("a certificate in the signature cannot be read")
		}
		s.chain = append(s.chain, cert)
	}
	if err := info.covers(map[string][]byte{"#bidSignedData": parts[signedDataPath], "#bidKeyInfo": parts[keyInfoPath]}); err != nil {
		return nil, err
	}
	if s.signer().CheckSignature(x509.SHA256WithRSA, parts[signedInfoPath], decode(value)) != nil {
		return nil, errors.New("the signature value is wrong")
	}
	return s, nil
}

// cut returns the bytes of the element at each path. Each must stand exactly once.
func cut(document []byte, paths ...string) (map[string][]byte, error) {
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
			case !slices.Contains(paths, path) && slices.Contains(coveredNames, element.Name.Local):
				return nil, fmt.Errorf("the signature has %s out of place", element.Name.Local)
			case !slices.Contains(paths, path):
				open = append(open, element.Name.Local)
			case decoder.Skip() != nil:
				return nil, errNotSignature
			default:
				parts[path] = document[start:decoder.InputOffset()]
			}
		}
	}
}

// covers fails unless the references are those of exactly these elements.
func (info signedInfo) covers(elements map[string][]byte) error {
	if info.Canonicalization.Name != canonicalXML || info.Method.Name != rsaSHA256 {
		return errors.New("the signature is not RSA with SHA-256 over canonical XML")
	}
	for _, ref := range info.References {
		element, known := elements[ref.URI]
		if !known || ref.Method.Name != digestSHA256 {
			return errors.New("the signature has a reference of an unknown kind")
		}
		if sum := sha256.Sum256(element); !bytes.Equal(sum[:], decode(ref.Digest)) {
			return fmt.Errorf("the digest of %s is wrong", ref.URI)
		}
		delete(elements, ref.URI)
	}
	if len(elements) > 0 {
		return errors.New("the signature does not cover both the data and the certificates")
	}
	return nil
}

// decode gives nothing for what is not Base64, and nothing passes no check.
func decode(text string) []byte {
	data, err := base64.StdEncoding.DecodeString(text)
	if err != nil {
		return nil
	}
	return data
}

// digestOf takes Base64. A text that is not has no digest, and equals no other.
func digestOf(text string) []byte {
	data, err := base64.StdEncoding.DecodeString(text)
	if err != nil {
		return []byte{}
	}
	sum := sha256.Sum256(data)
	return sum[:]
}

// A claim is what a signature is said to prove.
type claim struct {
	number nin.Number
	signs  bool
	// visible and hidden are digests, or nil where anything will do.
	visible, hidden []byte
	// party, if set, is one whole value in the relying party's name, which is the subject of its client certificate.
	party string
}

func (s *signature) proves(c claim) error {
	holds := func(want []byte, element []string) bool {
		return want == nil || len(want) > 0 && bytes.Equal(want, digestOf(strings.Join(element, "")))
	}
	// BankID's own sources have both words for a signature.
	function := s.data.Function[0]
	switch {
	case c.number.Country != "SE" || s.signer().Subject.SerialNumber != c.number.Value:
		return errors.New("the signature is someone else's")
	case c.party != "" && !strings.Contains(string(decode(strings.Join(s.data.Party, "")))+",", "="+c.party+","):
		return errors.New("the signature was made for another relying party")
	case c.signs && function != "Signing" && function != "Signature":
		return errors.New("the signature is not that of a signing")
	case !c.signs && function != "Identification":
		return errors.New("the signature is not that of a login")
	case !holds(c.visible, s.data.Visible):
		return errors.New("the signature holds another text than was asked for")
	case !holds(c.hidden, s.data.Hidden):
		return errors.New("the signature holds other hidden data than was asked for")
	}
	return nil
}
