package web

import (
	"encoding/base64"
	"encoding/binary"
	"hash/adler32"
	"hash/crc32"
)

const (
	// qrScale is the pixels per module. The style sheet scales the image up, without smoothing.
	qrScale = 2
	// qrMargin is the quiet zone, in modules.
	qrMargin = 4
)

// A bitmap is a QR code at one bit a module. Each row has the quiet zone at its sides, and fills whole bytes.
type bitmap struct {
	size int
	rows []byte
}

func bitmapOf(size int, dark func(x, y int) bool) bitmap {
	width := (size + 2*qrMargin + 7) / 8
	rows := make([]byte, size*width)
	for y := range size {
		for x := range size {
			if dark(x, y) {
				rows[y*width+(x+qrMargin)/8] |= 0x80 >> ((x + qrMargin) % 8)
			}
		}
	}
	return bitmap{size, rows}
}

// appendURL adds the picture as a data: URL. The file passes through the same room, so a buffer that is used again needs no other.
func (b bitmap) appendURL(to []byte) []byte {
	to = append(to, "data:image/png;base64,"...)
	start := len(to)
	to = b.appendPNG(to)
	end := len(to)
	to = base64.StdEncoding.AppendEncode(to, to[start:])
	return append(to[:start], to[end:]...)
}

// appendPNG does not compress. The file is under 2 kB, and image/png would take longer over it than the code takes to make.
func (b bitmap) appendPNG(file []byte) []byte {
	big, little := binary.BigEndian, binary.LittleEndian
	side := (b.size + 2*qrMargin) * qrScale
	// Each row opens with the number of its filter, which is 0 for none.
	stride := 1 + (side+7)/8
	chunk := func(kind string, fill func()) {
		start := len(file)
		file = append(append(file, 0, 0, 0, 0), kind...)
		fill()
		big.PutUint32(file[start:], uint32(len(file)-start-8))
		file = big.AppendUint32(file, crc32.ChecksumIEEE(file[start+4:]))
	}
	file = append(file, "\x89PNG\r\n\x1a\n"...)
	chunk("IHDR", func() {
		const depth, paletted = 1, 3
		file = append(big.AppendUint32(big.AppendUint32(file, uint32(side)), uint32(side)), depth, paletted, 0, 0, 0)
	})
	chunk("PLTE", func() { file = append(file, 0xff, 0xff, 0xff, 0, 0, 0) })
	chunk("IDAT", func() {
		// A zlib stream of one stored block, which holds 64 kB. The largest QR code needs 18.
		length := side * stride
		file = little.AppendUint16(little.AppendUint16(append(file, 0x78, 0x01, 1), uint16(length)), ^uint16(length))
		file = append(file, make([]byte, length)...)
		pixels := file[len(file)-length:]
		b.enlarge(pixels, stride)
		file = big.AppendUint32(file, adler32.Checksum(pixels))
	})
	chunk("IEND", func() {})
	return file
}

// doubled holds each four bits with every bit twice, which is qrScale.
const doubled = "\x00\x03\x0c\x0f\x30\x33\x3c\x3f\xc0\xc3\xcc\xcf\xf0\xf3\xfc\xff"

// enlarge fills in the rows of a PNG, which are white.
func (b bitmap) enlarge(pixels []byte, stride int) {
	width := len(b.rows) / b.size
	for y := range b.size {
		modules, rows := b.rows[y*width:], pixels[(qrMargin+y)*qrScale*stride:]
		for i := range stride - 1 {
			rows[1+i] = doubled[modules[i/2]>>(4-i%2*4)&0xf]
		}
		copy(rows[stride:], rows[:stride])
	}
}
