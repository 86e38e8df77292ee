package freja

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"portvakt/upstream"
	"portvakt/upstream/nin"
)

// Freja's limits on what is signed. Its documents limit the text in "characters", which are counted here as UTF-16
// code units because that is the strictest reading. The data is counted in bytes.
const (
	maxSignText = 4096
	maxSignData = 5_000_000
)

// The signature types: a text alone, or a text and hidden data.
const (
	simpleSignature   = "SIMPLE"
	extendedSignature = "EXTENDED"
)

// dataToSign is the text that the app shows and the data that it does not show, both in Base64.
type dataToSign struct {
	Text   string `json:"text"`
	Binary string `json:"binaryData,omitempty"`
}

type signatureData struct {
	// UserSignature is a JWS by the person's own key, which only Freja can check.
	UserSignature string `json:"userSignature"`
	// CertificateStatus is an OCSP response, in Base64.
	CertificateStatus string `json:"certificateStatus"`
}

// CanSign implements upstream.Signer.
func (m *method) CanSign(s upstream.Signing, signer nin.Number) error {
	text := s.Message.Text
	data, err := base64.StdEncoding.DecodeString(s.Data)
	length := len(utf16.Encode([]rune(text)))
	switch {
	case s.Message.Markdown:
		return errors.New("the Freja app shows only plain text; send the text to sign as text/plain")
	case strings.TrimSpace(text) == "" || !utf8.ValidString(text):
		return errors.New("the text to sign is empty, or is not UTF-8")
	case strings.ContainsFunc(text, isMisleadingRune):
		return errors.New("the text to sign holds a direction control, or another control character than a line break or a tab")
	case length > maxSignText:
		return fmt.Errorf("the text to sign has %d characters, and Freja shows at most %d", length, maxSignText)
	case err != nil || base64.StdEncoding.EncodeToString(data) != s.Data:
		return errors.New("the data to sign is not standard Base64, padded and on one line")
	case len(data) > maxSignData:
		return fmt.Errorf("the data to sign has %d bytes, and Freja takes at most %d", len(data), maxSignData)
	case signer == nin.Number{}:
		return nil
	case signer.Country != "SE":
		return errors.New("a required signer is found at Freja only by a Swedish number")
	case m.identifyBy != "" && m.identifyBy != upstream.ByNumber:
		return fmt.Errorf("the method finds a person by %s, so it could show the text to someone else than the required signer",
			m.identifyBy)
	}
	return nil
}

// isMisleadingRune reports whether r is a control character that could make a text look like another.
func isMisleadingRune(r rune) bool {
	if r == '\n' || r == '\r' || r == '\t' {
		return false
	}
	return unicode.Is(unicode.Bidi_Control, r) || unicode.IsControl(r)
}

func (r *initRequest) setSigning(s upstream.Signing) {
	r.SignatureType = simpleSignature
	if s.Data != "" {
		r.SignatureType = extendedSignature
	}
	r.DataType = r.SignatureType + "_UTF8_TEXT"
	r.Data = dataToSign{Text: base64.StdEncoding.EncodeToString([]byte(s.Message.Text)), Binary: s.Data}
}

// digestOf returns a digest of a text and its data. An order keeps this and not the content, because the order is
// decoded at every poll and must stay small.
func digestOf(text, data []byte) []byte {
	ofText, ofData := sha256.Sum256(text), sha256.Sum256(data)
	return append(ofText[:], ofData[:]...)
}

func signingDigest(s upstream.Signing) ([]byte, error) {
	data, err := base64.StdEncoding.DecodeString(s.Data)
	if err != nil {
		return nil, errors.New("the data to sign is not standard Base64")
	}
	return digestOf([]byte(s.Message.Text), data), nil
}

// checkSigned fails unless the text and the data that the person signed have this digest.
func (p *payload) checkSigned(digest []byte) error {
	text, data, err := p.signedContent()
	if err != nil {
		return err
	}
	if !bytes.Equal(digestOf(text, data), digest) {
		return errors.New("the signed text or data is not what was asked")
	}
	return nil
}

// signedContent extracts the text and the data from the person's own signature.
//
// That signature's payload is the raw text for SIMPLE, and the JSON of dataToSign for EXTENDED.
func (p *payload) signedContent() (text, data []byte, err error) {
	parts := strings.Split(p.Signature.UserSignature, ".")
	if len(parts) != 3 {
		return nil, nil, errors.New("the signed userSignature is missing, or is not a JWS")
	}
	content, err := decodeAnyBase64(parts[1])
	switch {
	case err != nil:
		return nil, nil, errors.New("the payload of the signed userSignature is not Base64")
	case p.SignatureType == simpleSignature:
		return content, nil, nil
	case p.SignatureType != extendedSignature:
		return nil, nil, errors.New("the signed signatureType is neither SIMPLE nor EXTENDED")
	}
	var both dataToSign
	if json.Unmarshal(content, &both) != nil {
		return nil, nil, errors.New("the payload of the signed userSignature is not the JSON of dataToSign")
	}
	text, textErr := decodeAnyBase64(both.Text)
	data, dataErr := decodeAnyBase64(both.Binary)
	if textErr != nil || dataErr != nil || len(data) == 0 {
		return nil, nil, errors.New("the signed userSignature holds no text and data in a known form")
	}
	return text, data, nil
}

// decodeAnyBase64 decodes standard or URL-safe Base64, with or without padding and line breaks.
func decodeAnyBase64(text string) ([]byte, error) {
	text = strings.TrimRight(text, "=\r\n")
	if strings.ContainsAny(text, "+/") {
		return base64.RawStdEncoding.DecodeString(text)
	}
	return base64.RawURLEncoding.DecodeString(text)
}
