package web

import (
	"encoding/base64"
	"fmt"
	"html/template"
	"strings"

	qr "github.com/piglig/go-qr"

	"portvakt/internal/recent"
)

const (
	// qrScale is the pixels per module. The style sheet scales the image up, without smoothing.
	qrScale = 2
	// qrMargin is the quiet zone, in modules.
	qrMargin = 4
	bestMask = -1
)

// A qrPainter draws QR codes, once a second for everyone who is waiting. The search for the mask that scans best
// costs more than all the rest, so an order's later frames keep the mask of its first, whose text they largely share.
type qrPainter struct {
	drawings recent.Map[drawing]
}

// A drawing is what is remembered of an order's code. It has a picture if the code stands still.
type drawing struct {
	mask    int
	picture template.URL
}

// paint returns text as a QR code in a PNG, black on white with its quiet
// zone, so that no theme can invert or crop it.
func (p *qrPainter) paint(text string) (template.URL, error) {
	order := lastingPart(text)
	known, ok := p.drawings.Get(order)
	if known.picture != "" {
		return known.picture, nil
	}
	if !ok {
		known.mask = bestMask
	}
	code, err := encodeQR(text, known.mask)
	if err != nil {
		return "", fmt.Errorf("making the QR code: %w", err)
	}
	picture := pngURL(code.Size(), code.Module)
	if known.mask = maskOf(code); order == text {
		known.picture = picture
	}
	p.drawings.Put(order, known)
	return picture, nil
}

func pngURL(size int, dark func(x, y int) bool) template.URL {
	return template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(pngOf(size, dark)))
}

// lastingPart returns what all frames of an order share. BankID's are bankid.TOKEN.SECONDS.MAC.
func lastingPart(text string) string {
	if parts := strings.Split(text, "."); len(parts) == 4 && parts[0] == "bankid" {
		return "bankid." + parts[1] + "."
	}
	return text
}

func encodeQR(text string, mask int) (*qr.QrCode, error) {
	segments, err := qr.MakeSegments(text)
	if err != nil {
		return nil, err
	}
	// BankID asks for the lowest error correction, which gives the largest modules.
	return qr.EncodeSegments(segments, qr.Low, qr.MinVersion, qr.MaxVersion, mask, false)
}

// maskOf reads the three modules of the format information that name the mask. The standard inverts the outer two.
func maskOf(code *qr.QrCode) int {
	return (bit(code.Module(2, 8))<<2 | bit(code.Module(3, 8))<<1 | bit(code.Module(4, 8))) ^ 0b101
}

func bit(set bool) int {
	if set {
		return 1
	}
	return 0
}
