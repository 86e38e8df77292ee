package web

import (
	"encoding/base64"
	"encoding/binary"
	"hash/adler32"
	"hash/crc32"
	"html/template"
)

// A canvas is a code's pixels as a PNG holds them: a bit each, and each row after the number of its filter, which is 0 for none.
type canvas struct {
	side, stride int
	rows         []byte
}

// A spot is the bits of one module, in the first of its rows. qrScale divides 8, so they lie in one byte.
type spot struct {
	at   uint16
	bits byte
}

func canvasOf(size int, dark func(x, y int) bool) canvas {
	c := canvas{side: (size + 2*qrMargin) * qrScale}
	c.stride = 1 + (c.side+7)/8
	c.rows = make([]byte, c.side*c.stride)
	for y := range size {
		for x := range size {
			c.flip(c.spot(x, y), byte(bit(dark(x, y))))
		}
	}
	return c
}

func (c canvas) spot(x, y int) spot {
	left, top := (x+qrMargin)*qrScale, (y+qrMargin)*qrScale
	return spot{uint16(top*c.stride + 1 + left/8), (1<<qrScale - 1) << (8 - qrScale - left%8)}
}

// flip inverts a module if by is 1. It multiplies, since a processor cannot foresee a branch on a code's bits.
func (c canvas) flip(s spot, by byte) {
	for row := range qrScale {
		c.rows[int(s.at)+row*c.stride] ^= s.bits * by
	}
}

func (c canvas) url() template.URL {
	return template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(c.png()))
}

// png does not compress. The file is under 2 kB, and image/png would take longer over it than the code takes to make.
func (c canvas) png() []byte {
	side, rows := c.side, c.rows
	big, little := binary.BigEndian, binary.LittleEndian
	const depth, paletted = 1, 3
	header := append(big.AppendUint32(big.AppendUint32(nil, uint32(side)), uint32(side)), depth, paletted, 0, 0, 0)
	// A zlib stream of one stored block, which holds 64 kB. The largest QR code needs 18.
	stored := little.AppendUint16(little.AppendUint16([]byte{0x78, 0x01, 1}, uint16(len(rows))), ^uint16(len(rows)))

	file := append(make([]byte, 0, len(rows)+128), "\x89PNG\r\n\x1a\n"...)
	file = appendChunk(file, "IHDR", header)
	file = appendChunk(file, "PLTE", []byte{0xff, 0xff, 0xff, 0, 0, 0})
	file = appendChunk(file, "IDAT", stored, rows, big.AppendUint32(nil, adler32.Checksum(rows)))
	return appendChunk(file, "IEND")
}

func appendChunk(file []byte, kind string, parts ...[]byte) []byte {
	start := len(file)
	file = append(append(file, 0, 0, 0, 0), kind...)
	for _, part := range parts {
		file = append(file, part...)
	}
	binary.BigEndian.PutUint32(file[start:], uint32(len(file)-start-8))
	return binary.BigEndian.AppendUint32(file, crc32.ChecksumIEEE(file[start+4:]))
}
