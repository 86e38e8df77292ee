package web

import (
	"crypto/subtle"
	"slices"
	"strings"
	"sync"
)

// BankID's QR code is animated: it shows a new frame each second.
// The text of a frame is bankid.TOKEN.SECONDS.MAC, where SECONDS has one to three digits.
const (
	framePrefix   = "bankid."
	frameAlphabet = "0123456789abcdef-."
	shortestFrame = 110
	longestFrame  = 112
	// frameMask is the mask pattern for all frames. The QR standard's scoring picks it for 98 frames in 100,
	// and running the scoring would cost eight times as much as the encoding.
	frameMask = 2
)

// frameTables draws BankID's frames at a fraction of the encoder's cost. It has one table for each length of text.
//
// QR encoding is linear: among texts of the same length and mask, changing one character flips the same modules,
// whatever the other characters are. So a frame is the code of a blank text (the prefix and then zero bytes), XORed
// with the modules that each of its characters flips. Each entry is computed with the encoder when it is first needed.
// The entries depend only on a position and a character, so they hold nothing about any order.
type frameTables [longestFrame - shortestFrame + 1]struct {
	once  sync.Once
	blank bitmap
	// flips is indexed by the position in the text, and then by the character's index in frameAlphabet.
	flips [longestFrame][len(frameAlphabet)]struct {
		once    sync.Once
		modules []byte
	}
}

// draw returns the QR code for text. It reports false if text does not have the form of a frame.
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

// blankFrameWith returns the QR code of a blank text in which one position is set to character.
func blankFrameWith(length, position int, character byte) bitmap {
	text := make([]byte, length)
	copy(text, framePrefix)
	text[position] = character
	code, _ := encodeQR(string(text), frameMask) // a text this short always fits
	return code
}
