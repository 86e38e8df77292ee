package web

import (
	"fmt"
	"html/template"
	"slices"
	"strings"

	qr "github.com/piglig/go-qr"
	"rsc.io/qr/coding"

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
	layouts  recent.Map[*layout]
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
	switch {
	case ok && order != text:
		return p.repaint(text, known.mask)
	case known.picture != "":
		return known.picture, nil
	}
	code, err := encodeQR(text, bestMask)
	if err != nil {
		return "", fmt.Errorf("making the QR code: %w", err)
	}
	picture := canvasOf(code.Size(), code.Module).url()
	if known.mask = maskOf(code); order == text {
		known.picture = picture
	}
	p.drawings.Put(order, known)
	return picture, nil
}

// repaint draws a later frame. Its library cannot choose a mask, but gives a layout that can be kept between codes.
func (p *qrPainter) repaint(text string, mask int) (template.URL, error) {
	data, version := coding.String(text), coding.Version(coding.MinVersion)
	for data.Bits(version) > 8*version.DataBytes(coding.L) {
		if version++; version > coding.MaxVersion {
			return "", fmt.Errorf("%d bytes do not fit in a QR code", len(text))
		}
	}
	key := string([]byte{byte(version), byte(mask)})
	kept, ok := p.layouts.Get(key)
	if !ok {
		plan, err := coding.NewPlan(version, coding.L, coding.Mask(mask))
		if err != nil {
			return "", fmt.Errorf("laying out the QR code: %w", err)
		}
		kept = layoutOf(plan)
		p.layouts.Put(key, kept)
	}
	var bits coding.Bits
	data.Encode(&bits, version)
	bits.AddCheckBytes(version, coding.L)
	return kept.draw(bits.Bytes()).url(), nil
}

// A layout is what all codes of one size and mask share: the picture of one whose bits are all 0, and where each bit goes.
type layout struct {
	blank canvas
	spots []spot
}

func layoutOf(plan *coding.Plan) *layout {
	l := &layout{
		blank: canvasOf(len(plan.Pixel), func(x, y int) bool { return plan.Pixel[y][x]&coding.Black != 0 }),
		spots: make([]spot, 8*(plan.DataBytes+plan.CheckBytes)),
	}
	for y, row := range plan.Pixel {
		for x, module := range row {
			if role := module.Role(); role == coding.Data || role == coding.Check {
				l.spots[module.Offset()] = l.blank.spot(x, y)
			}
		}
	}
	return l
}

func (l *layout) draw(bytes []byte) canvas {
	c := l.blank
	c.rows = slices.Clone(c.rows)
	for i, s := range l.spots {
		c.flip(s, bytes[i/8]>>(7-i%8)&1)
	}
	return c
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
