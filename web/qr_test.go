package web

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"image/png"
	"strings"
	"testing"

	"github.com/google/uuid"
	qr "github.com/piglig/go-qr"

	"portvakt/internal/testonly/assert"
)

func frameOf(order, seconds int) string {
	return fmt.Sprintf("bankid.%s.%d.%x", uuid.NewSHA1(uuid.Nil, fmt.Append(nil, order)), seconds, sha256.Sum256(fmt.Append(nil, order, seconds)))
}

func mustEncode(text string, mask int) bitmap { return assert.Must(encodeQR(text, mask)) }

func TestAFrameMatchesTheEncodersOutput(t *testing.T) {
	t.Parallel()
	var renderer qrRenderer
	for order := range 100 {
		for _, seconds := range []int{0, 9, 10 + order%90, 100 + order} {
			text := frameOf(order, seconds)
			assert.Same(t, text, assert.Must(renderer.render(text)), mustEncode(text, frameMask))
		}
	}
}

func TestTheFramesMaskIsNearlyAlwaysTheBest(t *testing.T) {
	t.Parallel()
	const frames = 300
	best := 0
	for order := range frames {
		if text := frameOf(order, order%30); bytes.Equal(mustEncode(text, frameMask).rows, mustEncode(text, bestMask).rows) {
			best++
		}
	}
	if best < frames*95/100 {
		t.Errorf("mask %d is the best for %d of %d frames", frameMask, best, frames)
	}
}

func TestAnyOtherTextGetsItsBestMask(t *testing.T) {
	t.Parallel()
	var renderer qrRenderer
	largest, frame := strings.Repeat("a", 2953), frameOf(0, 0)
	for _, text := range []string{
		"frejaeid://bindUserToTransaction?transactionReference=1", "frejaeid://bindUserToTransaction?transactionReference=2", largest,
		frameOf(0, 1000), frame[:len(frame)-1], frame + "G", frame + "\xff", "B" + frame[1:],
	} {
		for range 2 {
			assert.Same(t, "the picture", assert.Must(renderer.render(text)), mustEncode(text, bestMask))
		}
	}
	if _, err := renderer.render(largest + "a"); err == nil {
		t.Error("a text that is too long was drawn")
	}
}

func TestThePNGHasEveryModule(t *testing.T) {
	t.Parallel()
	for _, length := range []int{1, 30, 117, 2953} {
		code := assert.Must(qr.EncodeText(strings.Repeat("a", length), qr.Low))
		picture := assert.Must(png.Decode(bytes.NewReader(bitmapOf(code.Size(), code.Module).appendPNG(nil))))
		side := (code.Size() + 2*qrMargin) * qrScale
		assert.Same(t, "the size", picture.Bounds().Size().String(), fmt.Sprintf("(%d,%d)", side, side))
		for i := range side * side {
			x, y := i%side, i/side
			if grey, _, _, _ := picture.At(x, y).RGBA(); (grey == 0) != code.Module(x/qrScale-qrMargin, y/qrScale-qrMargin) {
				t.Fatalf("in a code of %d bytes, pixel %d, %d is %d", length, x, y, grey)
			}
		}
	}
}
