package bankid

import (
	"encoding/base64"
	"errors"
	"fmt"
	"unicode/utf8"

	"portvakt/upstream"
	"portvakt/upstream/nin"
)

// BankID's limits in bytes. It states them as 40,000 and 200,000 characters of Base64.
const (
	maxSignedText = 30_000
	maxSignedData = 150_000
)

// CanSign implements upstream.Signer.
func (m *method) CanSign(s upstream.Signing, signer nin.Number) error {
	data, err := base64.StdEncoding.DecodeString(s.Data)
	text := s.Message.Text
	switch {
	case text == "" || !utf8.ValidString(text):
		return errors.New("BankID needs a text to show, in UTF-8")
	case len(text) > maxSignedText:
		return fmt.Errorf("the text is %d bytes long, and BankID shows at most %d", len(text), maxSignedText)
	case err != nil || base64.StdEncoding.EncodeToString(data) != s.Data:
		return errors.New("BankID needs the data in standard Base64, padded and on one line")
	case len(data) > maxSignedData:
		return fmt.Errorf("the data is %d bytes long, and BankID signs at most %d", len(data), maxSignedData)
	case signer != nin.Number{} && signer.Country != "SE":
		return errors.New("BankID knows people only by a Swedish number")
	}
	return nil
}
