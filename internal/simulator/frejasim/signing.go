package frejasim

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"strings"
	"time"
	"unicode/utf16"
	"unicode/utf8"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/people"
)

const (
	maxSignText  = 4096
	maxSignData  = 5_000_000
	maxSignTitle = 128
	maxPushText  = 256
	// maxSignBody has room for the largest data, in Base64 twice over.
	maxSignBody   = 10 << 20
	longestExpiry = 30 * 24 * time.Hour
)

// dataToSign has both members in Base64.
type dataToSign struct {
	Text   string `json:"text"`
	Binary string `json:"binaryData,omitempty"`
}

type pushNotification struct {
	Title string `json:"title"`
	Text  string `json:"text"`
}

type signatureData struct {
	UserSignature     string `json:"userSignature"`
	CertificateStatus string `json:"certificateStatus"`
}

// shown is the text for the person, and is empty if there is none that can be read.
func (d dataToSign) shown() string {
	text, err := base64.StdEncoding.DecodeString(d.Text)
	if err != nil || !utf8.Valid(text) {
		return ""
	}
	return string(text)
}

// fits counts characters as Java does, in which Freja's own client is written.
func fits(text string, most int) bool {
	return text != "" && len(utf16.Encode([]rune(text))) <= most
}

func (q *initRequest) hasSigningFields() bool {
	return q.SignatureType != "" || q.DataType != "" || q.Data != dataToSign{} || q.Title != nil || q.Push != nil || q.Expiry != nil
}

func (q *initRequest) validateSigning(now time.Time) *apiError {
	signatureType, known := map[string]string{"SIMPLE_UTF8_TEXT": "SIMPLE", "EXTENDED_UTF8_TEXT": "EXTENDED"}[q.DataType]
	binary, err := base64.StdEncoding.DecodeString(q.Data.Binary)
	switch limit := q.answerLimit(now); {
	case !known:
		return refuse(codeDataType, "%q is unknown", q.DataType)
	case q.SignatureType != signatureType:
		return refuse(codeSignatureType, "%s goes with %s", q.DataType, signatureType)
	case strings.ContainsAny(q.Data.Text+q.Data.Binary, "\r\n"):
		return refuse(codeData, "its Base64 must be on one line")
	case !fits(q.Data.shown(), maxSignText):
		return refuse(codeData, "text must be Base64 of 1 to %d characters in UTF-8", maxSignText)
	case err != nil || len(binary) > maxSignData:
		return refuse(codeData, "binaryData must be Base64 of at most %d bytes", maxSignData)
	case (len(binary) > 0) != (signatureType == "EXTENDED"):
		return refuse(codeData, "binaryData goes with EXTENDED, and only with it")
	case limit < answerLimit || limit > longestExpiry:
		return refuse(codeExpiry, "it must be two minutes to 30 days ahead")
	case q.Push != nil && !(fits(q.Push.Title, maxPushText) && fits(q.Push.Text, maxPushText)):
		return refuse(codePush, "title and text must have 1 to %d characters each", maxPushText)
	case q.Title != nil && !fits(*q.Title, maxSignTitle):
		return refuse(codeTitle, "it must have 1 to %d characters", maxSignTitle)
	}
	return nil
}

// answerLimit is how long the person has, for an order that is made now.
func (q *initRequest) answerLimit(now time.Time) time.Duration {
	if q.Expiry == nil {
		return answerLimit
	}
	return time.UnixMilli(*q.Expiry).Sub(now)
}

// addSignature adds what the person signed to d, and returns what is left of tamper for the signer to do.
func (s signer) addSignature(d *details, q initRequest, p people.Person, tamper string) (string, error) {
	other := base64.StdEncoding.EncodeToString([]byte("Something else"))
	switch tamper {
	case control.TamperOtherText:
		q.Data.Text, tamper = other, ""
	case control.TamperOtherData:
		q.Data.Binary, tamper = other, ""
	}
	payload := []byte(q.Data.shown())
	d.SignatureType = "SIMPLE"
	if q.Data.Binary != "" {
		d.SignatureType = "EXTENDED"
		payload, _ = json.Marshal(q.Data) // Two strings always encode.
	}
	// The test people have no keys of their own, so the service's stands in.
	input := signingInput(fmt.Appendf(nil, `{"kid":"%X","alg":"RS256"}`, p.Digest("freja key")), payload)
	signature, err := s.rs256(input)
	d.Signature = &signatureData{
		UserSignature:     input + "." + signature,
		CertificateStatus: base64.StdEncoding.EncodeToString([]byte("simulated OCSP response")),
	}
	return tamper, err
}

// A reference names an order, under the key of its service.
type reference struct {
	AuthRef string `json:"authRef,omitempty"`
	SignRef string `json:"signRef,omitempty"`
}

func (c caller) reference(ref string) reference {
	if c.signing {
		return reference{SignRef: ref}
	}
	return reference{AuthRef: ref}
}

func (r reference) text() string { return cmp.Or(r.AuthRef, r.SignRef) }

// forService gives a refusal the code that the signature service has for it.
func (c caller) forService(e *apiError) *apiError {
	if code, differs := map[int]int{codeAttributes: codeSignAttributes, codeNoCustomID: codeSignNoCustomID}[e.Code]; differs && c.signing {
		return &apiError{Code: code, Message: e.Message}
	}
	return e
}
