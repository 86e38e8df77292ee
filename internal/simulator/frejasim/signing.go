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
	// maxSignBody is large enough for maxSignData after it has been Base64-encoded twice.
	maxSignBody   = 10 << 20
	longestExpiry = 30 * 24 * time.Hour
)

// dataToSign is what a person is asked to sign. Both fields are Base64.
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

// visibleText returns the decoded text that the app shows, or "" if it is not Base64 of UTF-8.
func (d dataToSign) visibleText() string {
	text, err := base64.StdEncoding.DecodeString(d.Text)
	if err != nil || !utf8.Valid(text) {
		return ""
	}
	return string(text)
}

// validLength reports whether text has from 1 to most characters. It counts UTF-16 code units, because Freja's
// own client library is written in Java.
func validLength(text string, most int) bool {
	return text != "" && len(utf16.Encode([]rune(text))) <= most
}

func (q *initRequest) hasSigningFields() bool {
	hasData := q.SignatureType != "" || q.DataType != "" || q.Data != dataToSign{}
	hasOptions := q.Title != nil || q.Push != nil || q.Expiry != nil
	return hasData || hasOptions
}

func (q *initRequest) validateSigning(now time.Time) *apiError {
	signatureType, known := map[string]string{"SIMPLE_UTF8_TEXT": "SIMPLE", "EXTENDED_UTF8_TEXT": "EXTENDED"}[q.DataType]
	binary, err := base64.StdEncoding.DecodeString(q.Data.Binary)
	limit := q.answerLimit(now)
	switch {
	case !known:
		return newAPIError(codeDataType, "%q is unknown", q.DataType)
	case q.SignatureType != signatureType:
		return newAPIError(codeSignatureType, "%s goes with %s", q.DataType, signatureType)
	case strings.ContainsAny(q.Data.Text+q.Data.Binary, "\r\n"):
		return newAPIError(codeData, "its Base64 must be on one line")
	case !validLength(q.Data.visibleText(), maxSignText):
		return newAPIError(codeData, "text must be Base64 of 1 to %d characters in UTF-8", maxSignText)
	case err != nil || len(binary) > maxSignData:
		return newAPIError(codeData, "binaryData must be Base64 of at most %d bytes", maxSignData)
	case (len(binary) > 0) != (signatureType == "EXTENDED"):
		return newAPIError(codeData, "binaryData goes with EXTENDED, and only with it")
	case limit < answerLimit || limit > longestExpiry:
		return newAPIError(codeExpiry, "it must be two minutes to 30 days ahead")
	case q.Push != nil && !(validLength(q.Push.Title, maxPushText) && validLength(q.Push.Text, maxPushText)):
		return newAPIError(codePush, "title and text must have 1 to %d characters each", maxPushText)
	case q.Title != nil && !validLength(*q.Title, maxSignTitle):
		return newAPIError(codeTitle, "it must have 1 to %d characters", maxSignTitle)
	}
	return nil
}

// answerLimit returns how long the person has to answer an order that is created at the time now.
func (q *initRequest) answerLimit(now time.Time) time.Duration {
	if q.Expiry == nil {
		return answerLimit
	}
	return time.UnixMilli(*q.Expiry).Sub(now)
}

// addSignature adds the person's own signature to d. It applies the tamper values that change what the person
// signed, and then returns "". It returns any other value unchanged, for sign to apply.
func (s signer) addSignature(d *details, q initRequest, p people.Person, tamper string) (string, error) {
	other := base64.StdEncoding.EncodeToString([]byte("Something else"))
	switch tamper {
	case control.TamperOtherText:
		q.Data.Text = other
		tamper = ""
	case control.TamperOtherData:
		q.Data.Binary = other
		tamper = ""
	}
	payload := []byte(q.Data.visibleText())
	d.SignatureType = "SIMPLE"
	if q.Data.Binary != "" {
		d.SignatureType = "EXTENDED"
		payload, _ = json.Marshal(q.Data) // Two strings always encode.
	}
	// The test people have no keys of their own, so the service's key is used.
	input := signingInput(fmt.Appendf(nil, `{"kid":"%X","alg":"RS256"}`, p.Digest("freja key")), payload)
	signature, err := s.rs256(input)
	d.Signature = &signatureData{
		UserSignature:     input + "." + signature,
		CertificateStatus: base64.StdEncoding.EncodeToString([]byte("simulated OCSP response")),
	}
	return tamper, err
}

// A reference identifies an order in JSON: as authRef for a login, and as signRef for a signing.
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

// translateError returns e with the code that the called service uses. The Signature Service has codes of its
// own for two errors.
func (c caller) translateError(e *apiError) *apiError {
	signingCodes := map[int]int{codeAttributes: codeSignAttributes, codeNoCustomID: codeSignNoCustomID}
	if code, differs := signingCodes[e.Code]; differs && c.signing {
		return &apiError{Code: code, Message: e.Message}
	}
	return e
}
