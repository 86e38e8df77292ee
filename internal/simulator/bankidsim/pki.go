package bankidsim

import (
	"cmp"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"software.sslmate.com/src/go-pkcs12"

	"portvakt/internal/simulator/certdir"
)

// ClientPassword is the password of Files.ClientCert. BankID's public test certificate has the same password.
const ClientPassword = "qwerty123"

// ErrNotMade means that a folder has no BankID certificates, and that new ones could not be written there.
var ErrNotMade = errors.New("cannot make BankID's certificates")

// Files are the paths of what a client needs.
type Files struct {
	// ClientCert is the client's PKCS#12 file. Root has issued both that certificate and the server's.
	ClientCert, Root string
	// SignatureRoot is the root of the test people's certificates. As at BankID, it is different from Root.
	SignatureRoot string
}

// A PKI is two private roots, one for TLS and one for signatures, and the certificates under them. Its keys are
// ECDSA keys, because those are fast to generate.
type PKI struct {
	Files Files
	// TLS is the server's configuration. It accepts only clients with a certificate issued by Files.Root.
	TLS    *tls.Config
	issuer *keyPair
}

// paths are the paths of all files: those that a client needs, and those that only the simulator reads.
type paths struct {
	Files
	server, issuer string
}

// OpenPKI reads the certificates in dir, after making them if there are none.
func OpenPKI(dir string) (*PKI, error) {
	folder, err := certdir.Open(dir)
	if err != nil {
		return nil, err
	}
	path := folder.Path
	p := paths{
		Files: Files{
			ClientCert: path("bankid.p12"), Root: path("bankid-root.pem"), SignatureRoot: path("bankid-signature-root.pem"),
		},
		server: path("bankid-server.pem"), issuer: path("bankid-issuer.pem"),
	}
	empty, err := folder.Empty("BankID")
	if err != nil {
		return nil, err
	}
	if empty {
		if err := errors.Join(os.MkdirAll(dir, 0o700), p.generate()); err != nil {
			return nil, fmt.Errorf("%w: %w", ErrNotMade, err)
		}
	}
	pki, err := p.load()
	if err != nil {
		return nil, fmt.Errorf("read BankID's certificates in %s: %w", dir, err)
	}
	return pki, nil
}

func (p paths) load() (*PKI, error) {
	server, err := certdir.MutualTLS(p.Root, p.server, p.server)
	if err != nil {
		return nil, err
	}
	issuer, err := tls.LoadX509KeyPair(p.issuer, p.issuer)
	if err != nil {
		return nil, fmt.Errorf("issuer: %w", err)
	}
	return &PKI{
		Files:  p.Files,
		TLS:    server,
		issuer: &keyPair{cert: issuer.Leaf, key: issuer.PrivateKey.(crypto.Signer), chain: issuer.Certificate},
	}, nil
}

// generate makes and writes all certificates. It discards the roots' keys, so the roots can issue nothing more.
func (p paths) generate() error {
	root, err := issue(nil, caTemplate("BankID Simulator SSL Root CA"), nil)
	if err != nil {
		return err
	}
	serverTemplate := template("BankID Simulator Server", x509.ExtKeyUsageServerAuth)
	serverTemplate.DNSNames = []string{"localhost"}
	serverTemplate.IPAddresses = []net.IP{net.IPv4(127, 0, 0, 1)}
	server, serverErr := issue(root, serverTemplate, nil)
	client, clientErr := issue(root, template(relyingParty, x509.ExtKeyUsageClientAuth), nil)
	signatureRoot, issuer, bankErr := newHierarchy()
	if err := errors.Join(serverErr, clientErr, bankErr); err != nil {
		return err
	}
	bundle, err := pkcs12.Modern2023.Encode(client.key, client.cert, nil, ClientPassword)
	if err != nil {
		return fmt.Errorf("pack the client's certificate: %w", err)
	}
	return errors.Join(
		os.WriteFile(p.ClientCert, bundle, 0o600),
		os.WriteFile(p.Root, certificatePEM(root.cert.Raw), 0o600),
		os.WriteFile(p.SignatureRoot, certificatePEM(signatureRoot.cert.Raw), 0o600),
		server.save(p.server), issuer.save(p.issuer),
	)
}

// newHierarchy makes a root, a bank under it, and the bank's issuer of people's certificates.
func newHierarchy() (root, issuer *keyPair, err error) {
	root, err = issue(nil, caTemplate("BankID Simulator Root CA"), nil)
	if err != nil {
		return nil, nil, err
	}
	bank, err := issue(root, caTemplate("Simulated Bank CA"), nil)
	if err != nil {
		return nil, nil, err
	}
	issuer, err = issue(bank, caTemplate("Simulated Bank Customer CA"), nil)
	return root, issuer, err
}

// A keyPair is a certificate and its private key.
type keyPair struct {
	cert  *x509.Certificate
	key   crypto.Signer
	chain [][]byte // from cert up to the root, which is left out
}

// issue makes a certificate from the template t. If parent is nil the certificate is self-signed, and if key is
// nil a new key is generated.
func issue(parent *keyPair, t *x509.Certificate, key crypto.Signer) (pair *keyPair, err error) {
	if key == nil {
		key, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		if err != nil {
			return nil, fmt.Errorf("make a key: %w", err)
		}
	}
	signer := cmp.Or(parent, &keyPair{cert: t, key: key})
	der, err := x509.CreateCertificate(rand.Reader, t, signer.cert, key.Public(), signer.key)
	if err != nil {
		return nil, fmt.Errorf("issue a certificate: %w", err)
	}
	pair = &keyPair{key: key}
	if parent != nil {
		pair.chain = append([][]byte{der}, parent.chain...)
	}
	pair.cert, err = x509.ParseCertificate(der)
	return pair, err
}

func template(name string, usage ...x509.ExtKeyUsage) *x509.Certificate {
	now := time.Now()
	return &x509.Certificate{
		Subject:   pkix.Name{Country: []string{"SE"}, Organization: []string{bankName}, CommonName: name},
		NotBefore: now.AddDate(-10, 0, 0), NotAfter: now.AddDate(10, 0, 0),
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: usage,
	}
}

func caTemplate(name string) *x509.Certificate {
	t := template(name)
	t.IsCA = true
	t.BasicConstraintsValid = true
	t.KeyUsage = x509.KeyUsageCertSign | x509.KeyUsageCRLSign
	return t
}

// save writes the certificate chain and the private key to one PEM file.
func (pair *keyPair) save(path string) error {
	key, err := x509.MarshalPKCS8PrivateKey(pair.key)
	if err != nil {
		return fmt.Errorf("key for %s: %w", path, err)
	}
	keyPEM := pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})
	return os.WriteFile(path, append(certificatePEM(pair.chain...), keyPEM...), 0o600)
}

func certificatePEM(certificates ...[]byte) (text []byte) {
	for _, der := range certificates {
		text = append(text, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})...)
	}
	return text
}
