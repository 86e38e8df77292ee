package web

import (
	"encoding/base64"
	"fmt"
	"html/template"

	"rsc.io/qr"
)

// qrScale is the pixels per module. The style sheet scales the image up, without smoothing.
const qrScale = 2

// qrImage returns text as a QR code in a PNG, black on white with its quiet
// zone, so that no theme can invert or crop it. It runs once a second for
// everyone who is waiting, which is why the encoder is a fast one.
func qrImage(text string) (template.URL, error) {
	// BankID asks for the lowest error correction, which gives the largest modules.
	code, err := qr.Encode(text, qr.L)
	if err != nil {
		return "", fmt.Errorf("making the QR code: %w", err)
	}
	code.Scale = qrScale
	return template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(code.PNG())), nil
}
