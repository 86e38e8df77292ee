package web

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"html/template"
	"image"
	"image/color"
	"image/png"
	"sync"

	qr "github.com/piglig/go-qr"
)

const (
	// qrScale is the pixels per module. The style sheet scales the image up, without smoothing.
	qrScale = 2
	// qrMargin is the quiet zone, in modules.
	qrMargin = 4
	bestMask = -1
)

// A qrPainter draws QR codes. It runs once a second for everyone who is waiting,
// so it keeps the PNG encoder's buffers, which cost more to make than the picture does.
type qrPainter struct{ buffers sync.Pool }

// Get implements png.EncoderBufferPool.
func (p *qrPainter) Get() *png.EncoderBuffer {
	buffer, _ := p.buffers.Get().(*png.EncoderBuffer)
	return buffer
}

// Put implements png.EncoderBufferPool.
func (p *qrPainter) Put(buffer *png.EncoderBuffer) { p.buffers.Put(buffer) }

// paint returns text as a QR code in a PNG, black on white with its quiet
// zone, so that no theme can invert or crop it.
func (p *qrPainter) paint(text string) (template.URL, error) {
	code, err := encodeQR(text)
	if err != nil {
		return "", fmt.Errorf("making the QR code: %w", err)
	}
	side := (code.Size() + 2*qrMargin) * qrScale
	picture := image.NewPaletted(image.Rect(0, 0, side, side), color.Palette{color.White, color.Black})
	for y := range code.Size() * qrScale {
		row := picture.Pix[picture.PixOffset(qrMargin*qrScale, qrMargin*qrScale+y):]
		for x := range code.Size() {
			if code.Module(x, y/qrScale) {
				for i := range qrScale {
					row[x*qrScale+i] = 1
				}
			}
		}
	}
	var file bytes.Buffer
	encoder := png.Encoder{CompressionLevel: png.BestSpeed, BufferPool: p}
	if err := encoder.Encode(&file, picture); err != nil {
		return "", fmt.Errorf("drawing the QR code: %w", err)
	}
	return template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(file.Bytes())), nil
}

func encodeQR(text string) (*qr.QrCode, error) {
	segments, err := qr.MakeSegments(text)
	if err != nil {
		return nil, err
	}
	// BankID asks for the lowest error correction, which gives the largest modules.
	return qr.EncodeSegments(segments, qr.Low, qr.MinVersion, qr.MaxVersion, bestMask, false)
}
