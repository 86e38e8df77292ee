package bankidapp

import (
	"encoding/base64"
	"time"

	"golang.org/x/crypto/ocsp"
)

// ApprovedAt returns when an OCSP response in Base64 was produced, or the zero time if it does not parse.
// BankID asks the person's bank for one at the moment of approval. Whether it can be trusted is not checked here.
func ApprovedAt(ocspResponse string) time.Time {
	der, _ := base64.StdEncoding.DecodeString(ocspResponse) // what is not Base64 does not parse
	response, err := ocsp.ParseResponse(der, nil)
	if err != nil {
		return time.Time{}
	}
	return response.ProducedAt
}
