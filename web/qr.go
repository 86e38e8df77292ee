package web

import (
	"fmt"

	qr "github.com/piglig/go-qr"

	"portvakt/internal/recent"
)

// bestMask tells the encoder to try all eight mask patterns and use the one that scores best.
const bestMask = -1

// A qrRenderer turns texts into QR codes. It is called once a second for each waiting page.
type qrRenderer struct {
	// frames draws BankID's animated code, whose text changes each second.
	frames frameTables
	// cache holds the codes whose text does not change, such as Freja's.
	cache recent.Map[bitmap]
}

func (r *qrRenderer) render(text string) (bitmap, error) {
	if frame, ok := r.frames.draw(text); ok {
		return frame, nil
	}
	if code, known := r.cache.Get(text); known {
		return code, nil
	}
	code, err := encodeQR(text, bestMask)
	if err != nil {
		return bitmap{}, fmt.Errorf("making the QR code: %w", err)
	}
	r.cache.Put(text, code)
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
