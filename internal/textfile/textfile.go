// Package textfile reads text the way editors save it: in UTF-8 or UTF-16,
// with or without a byte-order mark, and with any line ending.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// maxSize is the largest file that Read and ReadBytes accept.
const maxSize = 8 << 20

// Read returns the file's text as UTF-8 with "\n" line endings.
func Read(path string) (string, error) {
	data, err := ReadBytes(path)
	if err != nil {
		return "", err
	}
	text, err := Decode(data)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// ReadBytes is os.ReadFile with a size limit.
func ReadBytes(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxSize+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxSize {
		return nil, fmt.Errorf("%s is larger than %d MiB; is it the right file?", path, maxSize>>20)
	}
	return data, nil
}

// Decode returns data as UTF-8 with "\n" line endings.
func Decode(data []byte) (string, error) {
	if order, ok := utf16Order(data); ok {
		var err error
		if data, err = fromUTF16(data, order); err != nil {
			return "", err
		}
	}
	text := strings.TrimPrefix(string(data), "\ufeff")
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text)
	number := 0
	for line := range strings.Lines(text) {
		number++
		if !utf8.ValidString(line) || strings.ContainsRune(line, 0) {
			return "", fmt.Errorf("line %d is neither UTF-8 nor UTF-16 text; save the file as UTF-8", number)
		}
	}
	return text, nil
}

func fromUTF16(data []byte, order binary.ByteOrder) ([]byte, error) {
	if len(data)%2 != 0 {
		return nil, errors.New("the text is UTF-16 but ends in half a character; save it as UTF-8")
	}
	units := make([]uint16, len(data)/2)
	for i := range units {
		units[i] = order.Uint16(data[2*i:])
	}
	// utf16.Decode silently replaces broken surrogate pairs, which could change a secret. Encoding again detects
	// that.
	runes := utf16.Decode(units)
	if !slices.Equal(utf16.Encode(runes), units) {
		return nil, errors.New("the text is broken UTF-16; save it as UTF-8")
	}
	return []byte(string(runes)), nil
}

// utf16Order detects UTF-16 and its byte order: by the byte-order mark, or else by the zero byte in a first
// character that is ASCII.
func utf16Order(data []byte) (binary.ByteOrder, bool) {
	switch {
	case len(data) < 2:
		return nil, false
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}), data[0] != 0 && data[1] == 0:
		return binary.LittleEndian, true
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}), data[0] == 0 && data[1] != 0:
		return binary.BigEndian, true
	}
	return nil, false
}
