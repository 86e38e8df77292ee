package certfile

import (
	"bytes"
	"crypto"
	"errors"
	"fmt"

	"software.sslmate.com/src/go-pkcs12"
)

// isPKCS12 reports whether data is an ASN.1 sequence that begins with the version number 3, as PKCS#12 does. It
// reads the bytes itself, because encoding/asn1 refuses the BER encoding of older files.
func isPKCS12(data []byte) bool {
	const (
		sequence   = 0x30
		longLength = 0x80 // a length byte above this counts the length bytes that follow
		version3   = "\x02\x01\x03"
	)
	if len(data) < 2 || data[0] != sequence {
		return false
	}
	header := 2
	if data[1] > longLength {
		header += int(data[1] - longLength)
	}
	return header < len(data) && bytes.HasPrefix(data[header:], []byte(version3))
}

func parsePKCS12(data []byte, password string) (contents, error) {
	key, cert, others, err := pkcs12.DecodeChain(data, password)
	wrongPassword := errors.Is(err, pkcs12.ErrIncorrectPassword) || errors.Is(err, pkcs12.ErrDecryption)
	switch {
	case wrongPassword && password == "":
		return contents{}, errors.New("is a PKCS#12 file that needs a password; set its password")
	case wrongPassword:
		return contents{}, errors.New("is a PKCS#12 file, and the password is wrong; set the one that it was exported with")
	case err != nil:
		return contents{}, fmt.Errorf("is a PKCS#12 file that cannot be read (%w); it may be in a legacy form, such as BER: "+
			"convert it with: openssl pkcs12 -legacy -in FILE -nodes -out pair.pem", err)
	}
	found := contents{certs: append(others, cert)}
	if signer, ok := key.(crypto.Signer); ok {
		found.keys = []crypto.Signer{signer}
	}
	return found, nil
}
