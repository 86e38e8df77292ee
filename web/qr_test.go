package web

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"html/template"
	"image/png"
	"strings"
	"testing"

	"portvakt/internal/testonly/assert"
)

func frameOf(order, seconds int) string {
	return fmt.Sprintf("bankid.%s.%d.%x", strings.Repeat(string(rune('A'+order)), 36), seconds, sha256.Sum256(fmt.Append(nil, order, seconds)))
}

func pictureOf(text string, mask int) template.URL {
	code := assert.Must(encodeQR(text, mask))
	return pngURL(code.Size(), code.Module)
}

func TestEachOrderGetsItsBestMaskAndEachFrameItsOwnText(t *testing.T) {
	t.Parallel()
	var painter qrPainter
	masks := map[int]bool{}
	for order := range 30 {
		first := frameOf(order, 0)
		mask := maskOf(assert.Must(encodeQR(first, bestMask)))
		masks[mask] = true
		assert.Same(t, "the first frame", assert.Must(painter.paint(first)), pictureOf(first, bestMask))
		for _, seconds := range []int{0, 1, 10, 100} {
			assert.Same(t, "a later frame", assert.Must(painter.paint(frameOf(order, seconds))), pictureOf(frameOf(order, seconds), mask))
		}
		still := fmt.Sprint("frejaeid://bindUserToTransaction?transactionReference=", order)
		for range 2 {
			assert.Same(t, "a code that stands still", assert.Must(painter.paint(still)), pictureOf(still, bestMask))
		}
	}
	if len(masks) < 2 {
		t.Errorf("30 orders have one mask: %v", masks)
	}
	for mask := range 8 {
		assert.Same(t, "the mask that is read back", maskOf(assert.Must(encodeQR(bankIDFrame, mask))), mask)
	}
	largest := strings.Repeat("a", 2953)
	assert.Same(t, "the largest code", assert.Must(painter.paint(largest)), pictureOf(largest, bestMask))
	if _, err := painter.paint(largest + "a"); err == nil {
		t.Error("a text that is too long was drawn")
	}
}

func TestThePNGHasEveryModule(t *testing.T) {
	t.Parallel()
	for _, length := range []int{1, 30, 117, 2953} {
		code := assert.Must(encodeQR(strings.Repeat("a", length), bestMask))
		picture := assert.Must(png.Decode(bytes.NewReader(pngOf(code.Size(), code.Module))))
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
