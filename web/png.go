package web

import (
	"encoding/binary"
	"hash/adler32"
	"hash/crc32"
)

// pngOf writes a code at one bit a pixel, uncompressed. The file is under 2 kB,
// and image/png would take longer over it than the code takes to make.
func pngOf(size int, dark func(x, y int) bool) []byte {
	side := (size + 2*qrMargin) * qrScale
	// Each row opens with the number of its filter, which is 0 for none.
	stride := 1 + (side+7)/8
	rows := make([]byte, side*stride)
	for y := range size {
		top := (y + qrMargin) * qrScale * stride
		row := rows[top : top+stride]
		for x := range size {
			// qrScale divides 8, so a module never straddles two bytes.
			left := uint(x+qrMargin) * qrScale
			row[1+left/8] |= byte(bit(dark(x, y))*(1<<qrScale-1)) << (8 - qrScale - left%8)
		}
		for i := 1; i < qrScale; i++ {
			copy(rows[top+i*stride:], row)
		}
	}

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
