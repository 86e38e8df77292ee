package bankidsim

import (
	"crypto/sha1"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"fmt"
	"math/big"
	"time"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/random"
)

// The structures of RFC 6960. x/crypto/ocsp cannot write an extension of the
// whole response, which is where BankID has its nonce.
type (
	ocspEnvelope struct {
		Status asn1.Enumerated
		Bytes  responseBytes `asn1:"explicit,tag:0"`
	}
	responseBytes struct {
		Type     asn1.ObjectIdentifier
		Response []byte
	}
	basicResponse struct {
		Data         asn1.RawValue
		Algorithm    pkix.AlgorithmIdentifier
		Signature    asn1.BitString
		Certificates []asn1.RawValue `asn1:"optional,explicit,tag:0"`
	}
	responseData struct {
		Responder  asn1.RawValue
		ProducedAt time.Time `asn1:"generalized"`
		Responses  []singleResponse
		Extensions []pkix.Extension `asn1:"optional,explicit,tag:1"`
	}
	singleResponse struct {
		ID         certID
		Status     asn1.RawValue
		ThisUpdate time.Time `asn1:"generalized"`
	}
	certID struct {
		Hash              pkix.AlgorithmIdentifier
		NameHash, KeyHash []byte
		Serial            *big.Int
	}
)

// ocspOID returns an identifier under id-pkix-ocsp.
func ocspOID(last int) asn1.ObjectIdentifier {
	return asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 48, 1, last}
}

// The last components of identifiers under id-pkix-ocsp.
const (
	oidBasic   = 1
	oidNonce   = 2
	oidNoCheck = 5
)

func algorithm(id ...int) pkix.AlgorithmIdentifier {
	return pkix.AlgorithmIdentifier{Algorithm: id, Parameters: asn1.NullRawValue}
}

// tagged returns an ASN.1 value with a context-specific tag.
func tagged(tag int, content []byte) asn1.RawValue {
	return asn1.RawValue{Class: asn1.ClassContextSpecific, Tag: tag, IsCompound: content != nil, Bytes: content}
}

func sha1Of(data []byte) []byte {
	sum := sha1.Sum(data)
	return sum[:]
}

// ocspResponse returns, in Base64, an OCSP response about a person's certificate at the given time. As at
// BankID, its nonce begins with the SHA-1 hash of the signature, which binds the response to that signature.
func ocspResponse(
	issuer *keyPair, keys rsaKeys, person *x509.Certificate, signature string, at time.Time, tamper string,
) (string, error) {
	at = at.UTC().Truncate(time.Second)
	responder, err := newResponder(issuer, keys, tamper)
	if err != nil {
		return "", err
	}
	switch tamper {
	case control.TamperOCSPOld:
		at = at.AddDate(0, 0, -7)
	case control.TamperOCSPNonce:
		signature = "another signature"
	case control.TamperOCSPOtherKey:
		responder.key = keys.person
	}
	single, err := certificateStatus(issuer.cert, person, at, tamper)
	if err != nil {
		return "", fmt.Errorf("write the certificate's status: %w", err)
	}
	nonce := append(sha1Of([]byte(signature)), random.Bytes(12)...)
	der, err := signResponse(responder, responseData{
		Responder: tagged(1, responder.cert.RawSubject), ProducedAt: at, Responses: []singleResponse{single},
		Extensions: []pkix.Extension{{Id: ocspOID(oidNonce), Critical: true, Value: nonce}},
	})
	if err != nil {
		return "", fmt.Errorf("write the OCSP response: %w", err)
	}
	return b64(der), nil
}

// UnsignedOCSP returns, in Base64, an unsigned OCSP response that carries only the time of an approval. The EAPI and
// Signicat simulators send it as the response that they pass on from BankID.
func UnsignedOCSP(at time.Time) string {
	const good, byKey = 0, 2
	at = at.UTC().Truncate(time.Second)
	// None of these values can fail to encode.
	key, _ := asn1.Marshal(sha1Of(nil))
	data, _ := asn1.Marshal(responseData{Responder: tagged(byKey, key), ProducedAt: at, Responses: []singleResponse{{
		Status: tagged(good, nil), ThisUpdate: at, ID: certID{Hash: algorithm(1, 3, 14, 3, 2, 26), Serial: big.NewInt(1)},
	}}})
	der, _ := encodeResponse(data, nil)
	return b64(der)
}

// newResponder issues the certificate of the OCSP responder.
func newResponder(issuer *keyPair, keys rsaKeys, tamper string) (responder *keyPair, err error) {
	t := template("Simulated Bank Customer CA OCSP Signing", x509.ExtKeyUsageOCSPSigning)
	t.KeyUsage = x509.KeyUsageContentCommitment
	t.ExtraExtensions = []pkix.Extension{{Id: ocspOID(oidNoCheck), Value: asn1.NullBytes}}
	switch tamper {
	case control.TamperOCSPNoAuthority:
		t.ExtKeyUsage = nil
	case control.TamperOCSPOtherIssuer:
		_, issuer, err = newHierarchy()
		if err != nil {
			return nil, err
		}
	}
	return issue(issuer, t, keys.responder)
}

func certificateStatus(issuer, person *x509.Certificate, at time.Time, tamper string) (singleResponse, error) {
	const good, revoked, unknown = 0, 1, 2
	var key struct {
		Algorithm pkix.AlgorithmIdentifier
		Bits      asn1.BitString
	}
	if _, err := asn1.Unmarshal(issuer.RawSubjectPublicKeyInfo, &key); err != nil {
		return singleResponse{}, err
	}
	single := singleResponse{Status: tagged(good, nil), ThisUpdate: at, ID: certID{
		Hash:     algorithm(1, 3, 14, 3, 2, 26), // SHA-1
		NameHash: sha1Of(issuer.RawSubject), KeyHash: sha1Of(key.Bits.Bytes), Serial: person.SerialNumber,
	}}
	switch tamper {
	case control.TamperOCSPOtherCert:
		single.ID.Serial = new(big.Int).Add(person.SerialNumber, big.NewInt(1))
	case control.TamperOCSPUnknown:
		single.Status = tagged(unknown, nil)
	case control.TamperOCSPRevoked:
		since, err := asn1.MarshalWithParams(at.Add(-time.Hour), "generalized")
		single.Status = tagged(revoked, since)
		return single, err
	}
	return single, nil
}

// signResponse signs data with the responder's key, and returns the whole OCSP response in DER.
func signResponse(responder *keyPair, data responseData) ([]byte, error) {
	signed, err := asn1.Marshal(data)
	if err != nil {
		return nil, err
	}
	value, err := signSHA256(responder.key, signed)
	if err != nil {
		return nil, err
	}
	return encodeResponse(signed, value, asn1.RawValue{FullBytes: responder.cert.Raw})
}

// encodeResponse returns the DER of an OCSP response, given its encoded data and the signature value over that.
func encodeResponse(signed, value []byte, certificates ...asn1.RawValue) ([]byte, error) {
	basic, err := asn1.Marshal(basicResponse{
		Data:         asn1.RawValue{FullBytes: signed},
		Algorithm:    algorithm(1, 2, 840, 113549, 1, 1, 11), // RSA with SHA-256
		Signature:    asn1.BitString{Bytes: value, BitLength: 8 * len(value)},
		Certificates: certificates,
	})
	if err != nil {
		return nil, err
	}
	return asn1.Marshal(ocspEnvelope{Bytes: responseBytes{Type: ocspOID(oidBasic), Response: basic}})
}
