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

// ClientPassword opens Files.ClientCert. BankID's public test certificate has the same.
const ClientPassword = "qwerty123"

// ErrNotMade means that a folder has none of the files, and that they could not be written there.
var ErrNotMade = errors.New("cannot make BankID's certificates")

// Files are the paths of what a client needs.
type Files struct {
	// ClientCert is PKCS#12. Root has issued it and the server's certificate.
	ClientCert, Root string
	// SignatureRoot is where people's certificates lead. As at BankID, it is not Root.
	SignatureRoot string
}

// PKI is two private roots and what they have issued. Its keys are elliptic,
// since those take no time to make.
type PKI struct {
	Files Files
	// TLS lets in only clients with a certificate from the root.
	TLS    *tls.Config
	issuer *holder
}

// paths adds the files that only the simulator reads.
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
	in := folder.Path
	p := paths{
		Files:  Files{ClientCert: in("bankid.p12"), Root: in("bankid-root.pem"), SignatureRoot: in("bankid-signature-root.pem")},
		server: in("bankid-server.pem"), issuer: in("bankid-issuer.pem"),
	}
	switch empty, err := folder.Empty("BankID"); {
	case err != nil:
		return nil, err
	case empty:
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
		issuer: &holder{cert: issuer.Leaf, key: issuer.PrivateKey.(crypto.Signer), chain: issuer.Certificate},
	}, nil
}

// generate keeps no root's key, so the roots never issue anything else.
func (p paths) generate() error {
	root, err := issue(nil, authority("BankID Simulator SSL Root CA"), nil)
	if err != nil {
		return err
	}
	serverTemplate := template("BankID Simulator Server", x509.ExtKeyUsageServerAuth)
	serverTemplate.DNSNames, serverTemplate.IPAddresses = []string{"localhost"}, []net.IP{net.IPv4(127, 0, 0, 1)}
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
func newHierarchy() (root, issuer *holder, err error) {
	if root, err = issue(nil, authority("BankID Simulator Root CA"), nil); err != nil {
		return nil, nil, err
	}
	bank, err := issue(root, authority("Simulated Bank CA"), nil)
	if err != nil {
		return nil, nil, err
	}
	issuer, err = issue(bank, authority("Simulated Bank Customer CA"), nil)
	return root, issuer, err
}

// holder is a certificate and its key.
type holder struct {
	cert  *x509.Certificate
	key   crypto.Signer
	chain [][]byte // from cert up to the root, which is left out
}

// issue makes a root if parent is nil, and a new key if key is.
func issue(parent *holder, t *x509.Certificate, key crypto.Signer) (h *holder, err error) {
	if key == nil {
		if key, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader); err != nil {
			return nil, fmt.Errorf("make a key: %w", err)
		}
	}
	signer := cmp.Or(parent, &holder{cert: t, key: key})
	der, err := x509.CreateCertificate(rand.Reader, t, signer.cert, key.Public(), signer.key)
	if err != nil {
		return nil, fmt.Errorf("issue a certificate: %w", err)
	}
	h = &holder{key: key}
	if parent != nil {
		h.chain = append([][]byte{der}, parent.chain...)
	}
	h.cert, err = x509.ParseCertificate(der)
	return h, err
}

func template(name string, usage ...x509.ExtKeyUsage) *x509.Certificate {
	now := time.Now()
	return &x509.Certificate{
		Subject:   pkix.Name{Country: []string{"SE"}, Organization: []string{bankName}, CommonName: name},
		NotBefore: now.AddDate(-10, 0, 0), NotAfter: now.AddDate(10, 0, 0),
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: usage,
	}
}

func authority(name string) *x509.Certificate {
	t := template(name)
	t.IsCA, t.BasicConstraintsValid, t.KeyUsage = true, true, x509.KeyUsageCertSign|x509.KeyUsageCRLSign
	return t
}

func (h *holder) save(path string) error {
	key, err := x509.MarshalPKCS8PrivateKey(h.key)
	if err != nil {
		return fmt.Errorf("key for %s: %w", path, err)
	}
	return os.WriteFile(path, append(certificatePEM(h.chain...), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...), 0o600)
}

func certificatePEM(certificates ...[]byte) (text []byte) {
	for _, der := range certificates {
		text = append(text, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})...)
	}
	return text
}
