package operations

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

// ownedByNewRole makes a database with an owner of its own, whose password is "first". It returns the administrator's
// URL and the owner's name.
func ownedByNewRole(t *testing.T, options string) (admin, role string) {
	server := harness.OpenSQL(t, testenv.Database(t))
	role = "op_" + strings.ToLower(rand.Text())
	assert.Must(server.Exec("CREATE ROLE " + role + " LOGIN PASSWORD 'first' " + options))
	t.Cleanup(func() { assert.Must(server.Exec("DROP ROLE " + role)) })
	admin = testenv.Database(t)
	assert.Must(server.Exec("ALTER DATABASE " + assert.Must(url.Parse(admin)).Path[1:] + " OWNER TO " + role))
	return admin, role
}

func selfSigned() tls.Certificate {
	key := assert.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	der := assert.Must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key}
}

func TestTheDatabasesFilesAreReadAgain(t *testing.T) {
	t.Parallel()
	admin, role := ownedByNewRole(t, "")
	link := &testenv.Link{}
	u := link.Connect(t, admin)
	address := "postgres://" + role + ":${file:password}@" + u.Host + u.Path + "?sslcert=me.der&sslkey=me.key&"
	w := harness.Prepare(t, harness.Options{Database: address + "sslmode=verify-full&sslrootcert=root"})
	save := func(name string, content []byte) {
		assert.Check(t, os.WriteFile(filepath.Join(w.Dir, name), content, 0o600))
	}
	renew := func() (rootDER []byte) {
		server, client, clients := selfSigned(), selfSigned(), x509.NewCertPool()
		clients.AddCert(assert.Must(x509.ParseCertificate(client.Certificate[0])))
		save("me.der", client.Certificate[0])
		save("me.key", assert.Must(x509.MarshalPKCS8PrivateKey(client.PrivateKey)))
		link.TLS.Store(&tls.Config{Certificates: []tls.Certificate{server}, ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: clients})
		return server.Certificate[0]
	}
	check := func(want string) {
		t.Helper()
		cmd := w.Command("check", "--config", filepath.Join(w.Dir, "check.yaml"))
		save("check.yaml", fmt.Appendf(nil, "database: %s\n", w.Database))
		cmd.Dir = t.TempDir()
		if out, _ := cmd.CombinedOutput(); !strings.Contains(string(out), want) {
			t.Errorf("want %q in: %s", want, out)
		}
	}
	save("password", []byte("first\n"))
	root := renew()
	check("sslrootcert of the database: open " + filepath.Join(w.Dir, "root"))
	save("root", root)
	check("it answers")
	w.Start()
	app := w.App(t, harness.ClientID)
	app.Login(t, "eapi-bankid", "")

	save("root", append([]byte("\ufeff"), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: renew()})...))
	assert.Must(harness.OpenSQL(t, admin).Exec("ALTER ROLE " + role + " PASSWORD 'second'"))
	save("password", []byte("second\n"))
	link.Drop()
	app.Login(t, "eapi-bankid", "")

	// A file that is half written changes nothing.
	save("password", nil)
	link.Drop()
	app.Login(t, "eapi-bankid", "")

	// Every mode that verifies the server refuses one that the root did not sign.
	save("password", []byte("second"))
	save("root", selfSigned().Certificate[0])
	for _, mode := range []string{"require", "verify-ca", "verify-full"} {
		w.Database = address + "sslrootcert=root&sslmode=" + mode
		check("the certificate of Postgres is not trusted")
	}
	w.Database = address + "sslmode=verify"
	check("the parameter sslmode")
}

func TestAConnectionLimitFailsNoLogin(t *testing.T) {
	t.Parallel()
	admin, role := ownedByNewRole(t, "CONNECTION LIMIT 3")
	u := (&testenv.Link{RoundTrip: 50 * time.Millisecond}).Connect(t, admin)
	direct := assert.Must(url.Parse(admin))
	u.User = url.UserPassword(role, "first")
	direct.User = u.User
	w := harness.Prepare(t, harness.Options{Database: direct.String()})
	w.Op("migrate")
	w.Database = u.String()
	w.Start()
	app, began := w.App(t, harness.ClientID), time.Now()
	var people sync.WaitGroup
	for person := range 20 {
		people.Go(func() {
			for round := range 6 {
				t.Run(fmt.Sprint(person, "-", round), func(t *testing.T) { app.Login(t, "eapi-bankid", "") })
			}
		})
	}
	people.Wait()
	t.Logf("120 logins took %v", time.Since(began))
}
