// Package random makes random bytes and UUIDs for the simulators.
package random

import (
	"crypto/rand"
	"fmt"
)

// Bytes returns n random bytes.
func Bytes(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.Read(b) // It never fails.
	return b
}

// UUID formats the first 16 bytes of b as a version 4 UUID.
func UUID(b []byte) string {
	return fmt.Sprintf("%x-%x-%x%x-%x%x-%x",
		b[:4], b[4:6], b[6]&0x0f|0x40, b[7:8], b[8]&0x3f|0x80, b[9:10], b[10:16])
}

// NewUUID returns a random UUID.
func NewUUID() string { return UUID(Bytes(16)) }
