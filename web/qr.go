package web

import (
	"fmt"

	qr "github.com/piglig/go-qr"

	"portvakt/internal/recent"
)

const bestMask = -1

// A qrPainter draws QR codes, once a second for everyone who is waiting.
type qrPainter struct {
	frames frameTables
	// still holds the codes that do not change, such as Freja's.
	still recent.Map[bitmap]
}

func (p *qrPainter) paint(text string) (bitmap, error) {
	if frame, ok := p.frames.draw(text); ok {
		return frame, nil
	}
	if code, known := p.still.Get(text); known {
		return code, nil
	}
	code, err := encodeQR(text, bestMask)
	if err != nil {
		return bitmap{}, fmt.Errorf("making the QR code: %w", err)
	}
	p.still.Put(text, code)
	return code, nil
}

func encodeQR(text string, mask int) (bitmap, error) {
	segment, err := qr.MakeBytes([]byte(text))
	if err != nil {
		return bitmap{}, err
	}
	// BankID asks for the lowest error correction, which gives the largest modules.
	code, err := qr.EncodeSegments([]*qr.QrSegment{segment}, qr.Low, qr.MinVersion, qr.MaxVersion, mask, false)
	if err != nil {
		return bitmap{}, err
	}
	return bitmapOf(code.Size(), code.Module), nil
}
