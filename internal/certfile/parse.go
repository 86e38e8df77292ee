package certfile

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/base64"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"portvakt/internal/textfile"
)

// contents is what one file holds.
//
// The parsers' errors are phrases such as "is empty", and the caller puts the file's name in front of them.
type contents struct {
	certs      []*x509.Certificate
	keys       []crypto.Signer
	publicKeys []crypto.PublicKey
	// These note what else the file holds, so that an error can explain why it has no usable certificate or key.
	request, pkcs7 bool
	// encryptedKey says why an encrypted key could not be opened.
	encryptedKey error
}

const (
	jksMagic   = "\xfe\xed\xfe\xed"
	jceksMagic = "\xce\xce\xce\xce"
)

// parse detects the format of a file from its content, and reads it.
func parse(data []byte, password string) (contents, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		// The file is binary, or is PEM with a comment in a legacy encoding such as Latin-1.
		text = string(data)
	}
	switch {
	case strings.TrimSpace(text) == "":
		return contents{}, errors.New("is empty; put the certificate or key in it")
	case strings.Contains(text, "-----BEGIN "):
		return parsePEM(text, password)
	case bytes.HasPrefix(data, []byte(jksMagic)), bytes.HasPrefix(data, []byte(jceksMagic)):
		return contents{}, errors.New("is a Java keystore; convert it with: " +
			"keytool -importkeystore -srckeystore FILE -destkeystore new.p12 -deststoretype PKCS12")
	}
	// Secret stores often hold a binary file as bare Base64.
	if decoded, err := decodeBase64(text); err == nil {
		data = decoded
	}
	if isPKCS12(data) {
		return parsePKCS12(data, password)
	}
	return parseDER(data, password)
}

func decodeBase64(text string) ([]byte, error) {
	return base64.StdEncoding.DecodeString(strings.Join(strings.Fields(text), ""))
}

func parseDER(der []byte, password string) (contents, error) {
	if certs, err := x509.ParseCertificates(der); err == nil {
		return contents{certs: certs}, nil
	}
	if key := parseKey(der); key != nil {
		return contents{keys: []crypto.Signer{key}}, nil
	}
	var encrypted struct {
		Algorithm pkix.AlgorithmIdentifier
		Data      []byte
	}
	if _, err := asn1.Unmarshal(der, &encrypted); err == nil {
		var found contents
		found.addDecrypted(decryptPKCS8(der, password))
		return found, nil
	}
	return contents{}, errors.New("is neither a certificate nor a key in PEM, DER or PKCS#12; " +
		"check that it is the right file, and that it was copied whole")
}

// parseKey tries each private key format, because PEM labels are often wrong. It returns nil if none fits.
func parseKey(der []byte) crypto.Signer {
	if key, err := x509.ParsePKCS8PrivateKey(der); err == nil {
		signer, _ := key.(crypto.Signer)
		return signer
	}
	if key, err := x509.ParsePKCS1PrivateKey(der); err == nil {
		return key
	}
	if key, err := x509.ParseECPrivateKey(der); err == nil {
		return key
	}
	return nil
}

// pemBlock matches one PEM block. It is used instead of encoding/pem, which silently skips a block that is indented,
// joined to the next or damaged.
var pemBlock = regexp.MustCompile(`(?s)-----BEGIN ([A-Z0-9 #]+)-----(.*?)-----END [A-Z0-9 #]+-----`)

func parsePEM(text, password string) (contents, error) {
	var found contents
	blocks := pemBlock.FindAllStringSubmatch(text, -1)
	if len(blocks) != strings.Count(text, "-----BEGIN ") {
		return found, errors.New("has a PEM block without its END line; copy the file again, whole")
	}
	for i, block := range blocks {
		if err := found.add(block[1], block[2], password); err != nil {
			return found, fmt.Errorf("has a PEM block (number %d, %s) that cannot be read: %w", i+1, block[1], err)
		}
	}
	return found, nil
}

// add reads one PEM block into c.
func (c *contents) add(label, body, password string) error {
	switch {
	case label == "ENCRYPTED PRIVATE KEY":
		der, err := decodeBase64(body)
		if err != nil {
			c.encryptedKey = undecryptable(err)
			return nil
		}
		c.addDecrypted(decryptPKCS8(der, password))
	case strings.Contains(body, "4,ENCRYPTED"):
		c.addDecrypted(decryptLegacyPEM(body, password))
	case strings.HasSuffix(label, "CERTIFICATE REQUEST"):
		c.request = true
	case strings.Contains(label, "PKCS"):
		c.pkcs7 = true
	case strings.HasSuffix(label, "CERTIFICATE"):
		cert, err := parseCertificate(body)
		if err != nil {
			return fmt.Errorf("%w; copy the certificate again", err)
		}
		c.certs = append(c.certs, cert)
	case strings.HasSuffix(label, "PUBLIC KEY"):
		// A damaged public key is skipped, since most callers have no use for one.
		if key, err := parsePublicKey(body); err == nil {
			c.publicKeys = append(c.publicKeys, key)
		}
	case strings.HasSuffix(label, "PRIVATE KEY"):
		der, err := decodeBase64(body)
		key := parseKey(der)
		if err != nil || key == nil {
			return errors.New("it is damaged, or is not an RSA, ECDSA or Ed25519 key in PKCS#1, PKCS#8 or SEC 1; " +
				"copy the key again")
		}
		c.keys = append(c.keys, key)
	}
	return nil
}

// addDecrypted takes the result of opening an encrypted key. A failure matters only if the key turns out to be needed.
func (c *contents) addDecrypted(key crypto.Signer, err error) {
	if err != nil {
		c.encryptedKey = err
		return
	}
	c.keys = append(c.keys, key)
}

func parseCertificate(body string) (*x509.Certificate, error) {
	der, err := decodeBase64(body)
	if err != nil {
		return nil, err
	}
	// OpenSSL's TRUSTED CERTIFICATE has settings after the certificate itself.
	var first asn1.RawValue
	if _, err := asn1.Unmarshal(der, &first); err != nil {
		return nil, err
	}
	return x509.ParseCertificate(first.FullBytes)
}

func (c *contents) missingCertificateError() error {
	switch {
	case c.pkcs7:
		return errors.New("is a PKCS#7 bundle; convert it with: openssl pkcs7 -in FILE -print_certs -out certs.pem")
	case c.request:
		return errors.New("holds a request for a certificate (CSR); use the certificate that was issued for it")
	case len(c.keys) > 0 || c.encryptedKey != nil:
		return errors.New("holds a private key but no certificate; name the certificate's file here")
	}
	return errors.New("holds no certificate; name a file with a BEGIN CERTIFICATE block")
}

func (c *contents) missingKeyError() error {
	if c.encryptedKey != nil {
		return c.encryptedKey
	}
	return errors.New("holds no private key; name the key's file too, or put the key and the certificate in one file")
}
