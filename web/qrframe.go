package web

import (
	"crypto/subtle"
	"slices"
	"strings"
	"sync"
)

// A frame of BankID's moving code is bankid.TOKEN.SECONDS.MAC, with one to three digits of seconds.
const (
	framePrefix   = "bankid."
	frameAlphabet = "0123456789abcdef-."
	shortestFrame = 110
	longestFrame  = 112
	// frameMask is the one that the standard's scoring picks for 98 frames in 100. The scoring costs eight times the encoding.
	frameMask = 2
)

// frameTables draws BankID's frames at a fraction of the encoder's cost. A QR code is linear: among texts of one length and
// mask, changing a character flips the same modules whatever the others are. So a frame is the code of a blank one, with the
// flips of each of its characters. Those are learnt from the encoder when they are first needed, and belong to no order.
type frameTables [longestFrame - shortestFrame + 1]struct {
	once  sync.Once
	blank bitmap
	flips [longestFrame][len(frameAlphabet)]struct {
		once    sync.Once
		modules []byte
	}
}

// draw reports false for a text that is not shaped like a frame.
func (t *frameTables) draw(text string) (bitmap, bool) {
	length := len(text)
	if length < shortestFrame || length > longestFrame || !strings.HasPrefix(text, framePrefix) {
		return bitmap{}, false
	}
	table := &t[length-shortestFrame]
	table.once.Do(func() { table.blank = blankFrameWith(length, 0, framePrefix[0]) })
	frame := bitmap{table.blank.size, slices.Clone(table.blank.rows)}
	for i := len(framePrefix); i < length; i++ {
		letter := strings.IndexByte(frameAlphabet, text[i])
		if letter < 0 {
			return bitmap{}, false
		}
		flip := &table.flips[i][letter]
		flip.once.Do(func() {
			flip.modules = blankFrameWith(length, i, text[i]).rows
			subtle.XORBytes(flip.modules, flip.modules, table.blank.rows)
		})
		subtle.XORBytes(frame.rows, frame.rows, flip.modules)
	}
	return frame, true
}

// blankFrameWith encodes the prefix and zeros, with one character put in.
func blankFrameWith(length, place int, character byte) bitmap {
	text := make([]byte, length)
	copy(text, framePrefix)
	text[place] = character
	code, _ := encodeQR(string(text), frameMask) // a text this short always fits
	return code
}
