package web

import (
	"encoding/base64"
	"encoding/binary"
	"hash/adler32"
	"hash/crc32"
)

const (
	// qrScale is the width in pixels of a module, which is one square of a QR code.
	// The style sheet scales the image up, without smoothing.
	qrScale = 2
	// qrMargin is the width in modules of the quiet zone, the white border around the code.
	qrMargin = 4
)

// A bitmap is a QR code with one bit per module, set for dark.
type bitmap struct {
	// size is the number of modules along a side, without the quiet zone.
	size int
	// rows holds size rows. Each includes the quiet zone on its left and right, and is padded to whole bytes.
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

// appendDataURL appends the QR code to dst as a PNG in a data: URL.
// It uses dst as scratch space for the PNG too, so a reused buffer needs no allocation.
func (b bitmap) appendDataURL(dst []byte) []byte {
	dst = append(dst, "data:image/png;base64,"...)
	pngStart := len(dst)
	dst = b.appendPNG(dst)
	pngEnd := len(dst)
	dst = base64.StdEncoding.AppendEncode(dst, dst[pngStart:])
	// Move the Base64 text down over the PNG.
	return append(dst[:pngStart], dst[pngEnd:]...)
}

// appendPNG appends the QR code as an uncompressed PNG file. The file is under 2 kB,
// and encoding it with image/png would take longer than making the QR code does.
func (b bitmap) appendPNG(file []byte) []byte {
	side := (b.size + 2*qrMargin) * qrScale
	// Each row of pixels starts with a byte for its filter type, which is 0 for none.
	stride := 1 + (side+7)/8
	// A chunk is the length of its data, its type, its data and a checksum.
	appendChunk := func(chunkType string, appendData func()) {
		start := len(file)
		file = append(file, 0, 0, 0, 0) // the length, filled in below
		file = append(file, chunkType...)
		appendData()
		binary.BigEndian.PutUint32(file[start:], uint32(len(file)-start-8))
		file = binary.BigEndian.AppendUint32(file, crc32.ChecksumIEEE(file[start+4:]))
	}
	file = append(file, "\x89PNG\r\n\x1a\n"...)
	appendChunk("IHDR", func() {
		const bitDepth, paletted = 1, 3
		file = binary.BigEndian.AppendUint32(file, uint32(side)) // width
		file = binary.BigEndian.AppendUint32(file, uint32(side)) // height
		file = append(file, bitDepth, paletted, 0, 0, 0)
	})
	// The palette is white, then black.
	appendChunk("PLTE", func() { file = append(file, 0xff, 0xff, 0xff, 0, 0, 0) })
	appendChunk("IDAT", func() {
		// The data is a zlib stream with one uncompressed block. A block holds 64 kB, and the largest QR code needs 18 kB.
		length := side * stride
		file = append(file, 0x78, 0x01) // the zlib header
		file = append(file, 1)          // the final block, uncompressed
		file = binary.LittleEndian.AppendUint16(file, uint16(length))
		file = binary.LittleEndian.AppendUint16(file, ^uint16(length))
		file = append(file, make([]byte, length)...)
		pixels := file[len(file)-length:]
		b.drawScaled(pixels, stride)
		file = binary.BigEndian.AppendUint32(file, adler32.Checksum(pixels))
	})
	appendChunk("IEND", func() {})
	return file
}

// doubledBits maps four bits to a byte in which each of them is repeated: 0b0101 gives 0b00110011.
// It assumes that qrScale is 2.
const doubledBits = "\x00\x03\x0c\x0f\x30\x33\x3c\x3f\xc0\xc3\xcc\xcf\xf0\xf3\xfc\xff"

// drawScaled draws each module as two by two pixels. pixels holds the PNG's rows, of stride bytes each, and starts out white.
func (b bitmap) drawScaled(pixels []byte, stride int) {
	width := len(b.rows) / b.size
	for y := range b.size {
		modules := b.rows[y*width:]
		rows := pixels[(qrMargin+y)*qrScale*stride:]
		for i := range stride - 1 {
			// A byte of modules gives two bytes of pixels, its high half first.
			fourModules := modules[i/2] >> (4 - i%2*4) & 0xf
			rows[1+i] = doubledBits[fourModules]
		}
		// The second row of pixels repeats the first.
		copy(rows[stride:], rows[:stride])
	}
}
