package certfile_test

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/base64"
	"encoding/pem"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/youmark/pkcs8"
	"golang.org/x/text/encoding/unicode"
	"software.sslmate.com/src/go-pkcs12"

	"portvakt/internal/certfile"
	"portvakt/internal/settings"
	"portvakt/internal/testonly/assert"
)

type issued struct {
	cert *x509.Certificate
	key  crypto.Signer
}

func newKey() *ecdsa.PrivateKey { return assert.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)) }

func issue(name string, key crypto.Signer, parent *issued, life time.Duration) issued {
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, NotAfter: time.Now().Add(life),
		IsCA: strings.HasSuffix(name, "CA"), BasicConstraintsValid: true,
	}
	if parent == nil {
		parent = &issued{template, key}
	}
	der := assert.Must(x509.CreateCertificate(rand.Reader, template, parent.cert, key.Public(), parent.key))
	return issued{assert.Must(x509.ParseCertificate(der)), key}
}

func block(label string, der []byte) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: label, Bytes: der}))
}

func (i issued) certPEM() string { return block("CERTIFICATE", i.cert.Raw) }
func (i issued) keyDER() []byte  { return assert.Must(x509.MarshalPKCS8PrivateKey(i.key)) }
func (i issued) keyPEM() string  { return block("PRIVATE KEY", i.keyDER()) }

func legacyPEM(der []byte) string {
	//nolint:staticcheck // The deprecated form is the one under test.
	encrypted := assert.Must(x509.EncryptPEMBlock(rand.Reader, "RSA PRIVATE KEY", der, []byte("secret"), x509.PEMCipher3DES))
	return string(pem.EncodeToMemory(encrypted))
}

func save(t *testing.T, path, content string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func openPair(t *testing.T, cert, key, password string) (*certfile.Pair, error) {
	t.Helper()
	dir, keyPath := t.TempDir(), ""
	if key != "" {
		keyPath = save(t, filepath.Join(dir, "the.key"), key)
	}
	return certfile.OpenPair(save(t, filepath.Join(dir, "the.crt"), cert), keyPath, password, slog.New(slog.DiscardHandler))
}

func TestPairAsPeopleSaveIt(t *testing.T) {
	root := issue("Root CA", newKey(), nil, time.Hour)
	middle := issue("Issuing CA", newKey(), &root, time.Hour)
	rsaKey, ecKey := assert.Must(rsa.GenerateKey(rand.Reader, 2048)), newKey()
	leaf, ec := issue("leaf", rsaKey, &middle, time.Hour), issue("ec", ecKey, nil, time.Hour)
	older := issue("leaf", rsaKey, &middle, time.Minute)
	cert, key := leaf.certPEM(), leaf.keyPEM()
	utf16 := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder()
	p12 := func(encoder *pkcs12.Encoder, password string) string {
		return string(assert.Must(encoder.Encode(leaf.key, leaf.cert, []*x509.Certificate{root.cert, middle.cert}, password)))
	}
	encrypted := assert.Must(pkcs8.MarshalPrivateKey(rsaKey, []byte("secret"), nil))
	legacy := legacyPEM(x509.MarshalPKCS1PrivateKey(rsaKey))
	alone, whole := []issued{leaf}, []issued{leaf, middle, root}
	for name, c := range map[string]struct {
		cert, key, password string
		want                []issued
	}{
		"PEM":                {cert, key, "", alone},
		"PKCS#1":             {cert, block("RSA PRIVATE KEY", x509.MarshalPKCS1PrivateKey(rsaKey)), "", alone},
		"SEC 1":              {ec.certPEM(), block("EC PARAMETERS", []byte{6, 0}) + block("EC PRIVATE KEY", assert.Must(x509.MarshalECPrivateKey(ecKey))), "", []issued{ec}},
		"encrypted":          {cert + "Bag Attributes\n" + block("ENCRYPTED PRIVATE KEY", encrypted), "", "secret", alone},
		"encrypted, DER":     {cert, string(encrypted), "secret", alone},
		"encrypted, old":     {cert, strings.ReplaceAll(legacy, "\n", "\r\n  "), "secret", alone},
		"encrypted and not":  {cert, legacy + key, "", alone},
		"one file":           {key + cert, "", "", alone},
		"any order":          {root.certPEM() + ec.certPEM() + cert + middle.certPEM(), key, "", whole},
		"renewed":            {older.certPEM() + cert + older.certPEM(), key, "", alone},
		"DER":                {string(leaf.cert.Raw), string(leaf.keyDER()), "", alone},
		"joined with marks":  {"\ufeff" + strings.TrimSpace(cert) + "\ufeff" + key, "", "", alone},
		"UTF-16 and CRLF":    {assert.Must(utf16.String(strings.ReplaceAll(cert, "\n", "\r\n"))), assert.Must(utf16.String(key)), "", alone},
		"Latin-1 text above": {"Bag Attributes\n  name: f\xf6retag\n" + cert, key, "", alone},
		"indented":           {strings.ReplaceAll(cert, "\n", " \n\t"), key, "", alone},
		"trusted":            {block("TRUSTED CERTIFICATE", slices.Concat(leaf.cert.Raw, []byte{0x30, 0})), key, "", alone},
		"PKCS#12":            {p12(pkcs12.Modern, "secret"), "", "secret", whole},
		"PKCS#12 with RC2":   {p12(pkcs12.LegacyRC2, "secret"), "", "secret", whole},
		"PKCS#12, open":      {p12(pkcs12.Passwordless, ""), "", "", whole},
		"PKCS#12 in Base64":  {base64.StdEncoding.EncodeToString([]byte(p12(pkcs12.Modern, "secret"))) + "\n", "", "secret", whole},
	} {
		t.Run(name, func(t *testing.T) {
			pair, err := openPair(t, c.cert, c.key, c.password)
			if err != nil {
				t.Fatal(err)
			}
			got := pair.Certificate()
			same := slices.EqualFunc(got.Certificate, c.want, func(der []byte, i issued) bool { return bytes.Equal(der, i.cert.Raw) })
			if !same || !got.Leaf.Equal(c.want[0].cert) {
				t.Errorf("got a chain of %d for %s, want %d", len(got.Certificate), got.Leaf.Subject, len(c.want))
			}
			if !bytes.Equal(assert.Must(x509.MarshalPKCS8PrivateKey(got.PrivateKey)), c.want[0].keyDER()) {
				t.Error("wrong key")
			}
		})
	}
}

func TestPairFaultsNameTheFix(t *testing.T) {
	leaf, other := issue("leaf", newKey(), nil, time.Hour), issue("other", newKey(), nil, time.Hour)
	cert, key := leaf.certPEM(), leaf.keyPEM()
	p12 := string(assert.Must(pkcs12.Modern.Encode(leaf.key, leaf.cert, nil, "secret")))
	encrypted := block("ENCRYPTED PRIVATE KEY", assert.Must(pkcs8.MarshalPrivateKey(leaf.key, []byte("secret"), nil)))
	oldStyle := pem.EncodeToMemory(&pem.Block{
		Type: "RSA PRIVATE KEY", Headers: map[string]string{"Proc-Type": "4,ENCRYPTED"}, Bytes: []byte("x"),
	})
	for name, c := range map[string]struct{ cert, key, password, want string }{
		"another key":             {cert, other.keyPEM(), "", "does not match"},
		"no key":                  {cert, "", "", "the.crt holds no private key"},
		"swapped":                 {key, cert, "", "the.crt holds a private key but no certificate"},
		"encrypted":               {cert, block("ENCRYPTED PRIVATE KEY", []byte("x")), "secret", "openssl pkey"},
		"encrypted, old":          {cert, string(oldStyle), "secret", "openssl pkey"},
		"encrypted, DER":          {cert, "\x30\x09\x30\x04\x06\x02\x2a\x03\x04\x01\xff", "secret", "openssl pkey"},
		"key, wrong password":     {cert, encrypted, "hunter2", "the password is wrong"},
		"key, no password":        {cert, encrypted, "", "needs a password"},
		"old key, wrong password": {cert, legacyPEM(leaf.keyDER()), "hunter2", "the password is wrong"},
		"wrong password":          {p12, "", "hunter2", "the password is wrong"},
		"no password":             {p12, "", "", "needs a password"},
		"BER":                     {"\x30\x80" + p12[4:] + "\x00\x00", "", "secret", "openssl pkcs12 -legacy"},
		"Java":                    {"\xfe\xed\xfe\xed\x00\x00", "", "", "keytool"},
		"request":                 {block("CERTIFICATE REQUEST", []byte("x")), key, "", "CSR"},
		"PKCS#7":                  {block("PKCS7", []byte("x")), key, "", "openssl pkcs7"},
		"cut short":               {cert + other.certPEM()[:100], key, "", "without its END line"},
		"damaged":                 {cert + block("CERTIFICATE", other.cert.Raw[:100]), key, "", "number 2"},
		"damaged key":             {cert, block("PRIVATE KEY", leaf.keyDER()[:40]), "", "the.key has a PEM block"},
		"empty":                   {"\r\n", key, "", "is empty"},
		"a download page":         {"<html>Sign in</html>", key, "", "the right file"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := openPair(t, c.cert, c.key, c.password)
			if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "hunter2") {
				t.Errorf("got %v, want %q", err, c.want)
			}
		})
	}
}

func TestPairReloads(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		first, second := issue("first", newKey(), nil, time.Hour), issue("second", newKey(), nil, time.Hour)
		dir := t.TempDir()
		certPath, keyPath := save(t, filepath.Join(dir, "c"), first.certPEM()), save(t, filepath.Join(dir, "k"), first.keyPEM())
		var log bytes.Buffer
		pair := assert.Must(certfile.OpenPair(certPath, keyPath, "", slog.New(slog.NewTextHandler(&log, nil))))
		opened := pair.Certificate()

		save(t, certPath, second.certPEM())
		for range 3 {
			time.Sleep(time.Second)
			if pair.Certificate() != opened {
				t.Fatal("half a change was taken")
			}
		}
		if n := strings.Count(log.String(), "does not match"); n != 1 {
			t.Errorf("the fault was logged %d times", n)
		}

		save(t, keyPath, second.keyPEM())
		if pair.Certificate() != opened {
			t.Error("the files were read twice in a second")
		}
		time.Sleep(time.Second)
		renewed := pair.Certificate()
		time.Sleep(time.Second)
		if !renewed.Leaf.Equal(second.cert) || pair.Certificate() != renewed {
			t.Error("the new pair was not taken, once")
		}
	})
}

func TestListFollowsEachFile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b, c := issue("a", newKey(), nil, time.Hour), issue("b", newKey(), nil, time.Hour), issue("c", newKey(), nil, time.Hour)
		dir := t.TempDir()
		one, two := save(t, filepath.Join(dir, "1"), string(a.cert.Raw)), save(t, filepath.Join(dir, "2"), a.certPEM()+b.certPEM())
		var log bytes.Buffer
		list := assert.Must(certfile.OpenList([]string{one, two}, slog.New(slog.NewTextHandler(&log, nil))))
		expect := func(want ...*x509.Certificate) {
			t.Helper()
			time.Sleep(time.Second)
			if !slices.EqualFunc(list.Certificates(), want, (*x509.Certificate).Equal) {
				t.Error("wrong certificates")
			}
		}
		expect(a.cert, b.cert)
		if err := os.Remove(one); err != nil {
			t.Fatal(err)
		}
		save(t, two, c.certPEM())
		expect(a.cert, c.cert)
		expect(a.cert, c.cert)
		if n := strings.Count(log.String(), "level=ERROR"); n != 1 {
			t.Errorf("the missing file was logged %d times", n)
		}
	})
}

func TestListNamesEveryBadFile(t *testing.T) {
	leaf, dir := issue("leaf", newKey(), nil, time.Hour), t.TempDir()
	_, err := certfile.OpenList([]string{
		filepath.Join(dir, "absent"),
		save(t, filepath.Join(dir, "key"), leaf.keyPEM()),
		save(t, filepath.Join(dir, "p12"), string(assert.Must(pkcs12.Modern.Encode(leaf.key, leaf.cert, nil, "secret")))),
	}, slog.New(slog.DiscardHandler))
	for _, want := range []string{"check the path", "no certificate", "-nokeys"} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAPasswordFileIsFollowed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		writeP12 := func(name string) {
			leaf := issue(name, newKey(), nil, time.Hour)
			save(t, filepath.Join(dir, "p12"), string(assert.Must(pkcs12.Modern.Encode(leaf.key, leaf.cert, nil, name))))
		}
		writePassword := func(name string) { save(t, filepath.Join(dir, "password"), name+"\n") }
		writeP12("first")
		writePassword("first")
		root := assert.Must(settings.Parse(filepath.Join(dir, "op.yaml"), "password: ${file:password}", os.LookupEnv))
		pair := assert.Must(certfile.FollowPair(filepath.Join(dir, "p12"), "", root.Current("password"), slog.New(slog.DiscardHandler)))
		for _, step := range []struct {
			write      func(string)
			name, want string
		}{
			{writeP12, "second", "first"}, {writePassword, "second", "second"},
			{writePassword, "", "second"}, {writePassword, "third", "second"}, {writeP12, "third", "third"},
		} {
			step.write(step.name)
			time.Sleep(time.Second)
			assert.Same(t, "the certificate in use", pair.Certificate().Leaf.Subject.CommonName, step.want)
		}
	})
}
