package config

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"software.sslmate.com/src/go-pkcs12"

	"portvakt/internal/clients"
	"portvakt/internal/settings"
	"portvakt/internal/simulator/frejasim"
	"portvakt/internal/testonly/assert"
)

var base = []struct {
	key     string
	value   string
	entries []string
}{
	{key: "issuer", value: "https://id.example.se"},
	{key: "master_key", value: "${OP_MASTER_KEY}"},
	{key: "upstreams", entries: []string{
		"idfyed: {type: eapi, url: 'https://eapi.example.se/main-eapi/begin', company: acme, mac_key: c2VjcmV0}",
		"freja: {type: freja, url: 'https://freja.example.se', client_cert: a.crt, client_key: a.key, ca: ca.pem, signing_certs: [jws.pem]}",
		"signicat: {type: signicat, url: 'https://signicat.example.se', client_id: acme, client_secret: s, account_id: a-sdge-example}",
		"idporten: {type: oidc, profile: idporten, issuer: 'https://idporten.example.no', client_id: acme, client_secret: s}",
	}},
	{key: "methods", entries: []string{
		"bankid: {upstream: signicat, flow: headless}",
		"bankid-phone: {upstream: signicat, flow: phone, phone_initiator: user}",
		"freja: {upstream: freja}",
	}},
}

// complete appends the settings of base that the fragment text lacks. It leaves the fragment itself unchanged.
func complete(text string) string {
	for _, part := range base {
		group := regexp.MustCompile(`(?m)^` + part.key + `:.*\n(?:(?:[ #].*)?\n)*`)
		if !group.MatchString(text) {
			text += part.key + ": " + part.value + "\n"
		}
		text = group.ReplaceAllStringFunc(text, func(lines string) string {
			for _, entry := range part.entries {
				if name, _, _ := strings.Cut(entry, " "); !strings.Contains(lines, "\n  "+name) {
					lines += "  " + entry + "\n"
				}
			}
			return lines
		})
	}
	return text
}

// contents has valid file content for each setting that names a file.
var contents = sync.OnceValue(func() map[string][]byte {
	dir := assert.Must(os.MkdirTemp("", "portvakt-config"))
	defer os.RemoveAll(dir)
	files := assert.Must(frejasim.OpenPKI(dir)).Files
	cert, key := assert.Must(os.ReadFile(files.ClientCert)), assert.Must(os.ReadFile(files.ClientKey))
	pair := assert.Must(tls.X509KeyPair(cert, key))
	return map[string][]byte{
		"cert": cert, "client_cert": cert, "key": key, "client_key": key, "anchor_key": cert,
		"ca": assert.Must(os.ReadFile(files.Root)), "signing_certs": assert.Must(os.ReadFile(files.SigningCert)),
		"signature_roots": assert.Must(os.ReadFile(files.Root)),
		"pkcs12":          assert.Must(pkcs12.Modern.Encode(pair.PrivateKey, pair.Leaf, nil, secret)),
		"logo":            []byte(`<svg xmlns="http://www.w3.org/2000/svg"/>`), "master_key": []byte(masterKey.Base64()),
		"old_master_key": []byte(masterKey.Base64()), "database": []byte("postgres://op@db/op"),
		"jwks": fmt.Appendf(nil, `{"keys": [{"kty": "RSA", "e": "AQAB", "n": "%s"}]}`, strings.Repeat("_", 344)),
	}
})

var (
	systemPath = regexp.MustCompile(`([ \[:"'])/(etc|run|var|srv|opt)/`)
	namedFile  = regexp.MustCompile(`\b(cert|client_cert|key|client_key|anchor_key|ca|signing_certs|signature_roots|logo|dir): (\[.*?\]|[\w./-]+)|(\w+): \S*?\$\{file:(.*?)\}`)
	fileName   = regexp.MustCompile(`[\w./-]+`)
)

// provideFiles writes the files that text names into dir, and returns text with absolute paths moved there.
func provideFiles(t testing.TB, dir, text string) string {
	t.Helper()
	text = systemPath.ReplaceAllString(text, "$1$2/")
	for _, match := range namedFile.FindAllStringSubmatch(text, -1) {
		for _, name := range fileName.FindAllString(match[2]+match[4], -1) {
			key := match[1] + match[3]
			content, known := contents()[key]
			switch {
			case key == "dir":
				name, content = name+"/static/custom.css", nil
			case strings.HasSuffix(name, ".p12"), strings.HasSuffix(name, ".pfx"):
				content = contents()["pkcs12"]
			case name == "federation.pem":
				// It must differ from client_key.
				content = assert.Must(x509.MarshalECPrivateKey(assert.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))))
			case !known:
				content = []byte(secret)
			}
			write(t, filepath.Join(dir, name), content)
		}
	}
	return text
}

var (
	yamlBlock = regexp.MustCompile("(?ms)^( *)```ya?ml\n(.*?)^ *```")
	// localeFile matches the comment that opens a block of texts for the pages.
	localeFile = regexp.MustCompile(`^# \S*(locales/\w+\.yaml)\n`)
)

// examples returns the manual's YAML blocks, by file and line.
func examples() map[string]string {
	blocks := map[string]string{}
	for _, path := range append(assert.Must(filepath.Glob("../../*.md")), assert.Must(filepath.Glob("../../docs/*/*.md"))...) {
		page := string(assert.Must(os.ReadFile(path)))
		for _, at := range yamlBlock.FindAllStringSubmatchIndex(page, -1) {
			indent, block := page[at[2]:at[3]], page[at[4]:at[5]]
			name := fmt.Sprintf("%s:%d", filepath.Base(path), strings.Count(page[:at[0]], "\n")+1)
			// The simulators' file of test people is no configuration. The tests of cmd/op log in with it.
			if strings.HasPrefix(block, "people:") {
				continue
			}
			blocks[name] = strings.ReplaceAll("\n"+block, "\n"+indent, "\n")[1:]
		}
	}
	return blocks
}

func TestEveryExampleInTheManualLoads(t *testing.T) {
	blocks := examples()
	if len(blocks) < 9 {
		t.Errorf("only %d examples were found", len(blocks))
	}
	for name, text := range blocks {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			if match := localeFile.FindStringSubmatch(text); match != nil {
				write(t, filepath.Join(dir, "pages", match[1]), []byte(text))
				text = "pages: {dir: pages}\n"
			}
			if _, err := Load(write(t, filepath.Join(dir, "op.yaml"), []byte(provideFiles(t, dir, complete(text)))), host); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestTheComposeConfigurationLoadsWithItsVariables(t *testing.T) {
	env := map[string]string{
		"OP_ISSUER": "https://id.example.se", "OP_MASTER_KEY": masterKey.Base64(), "OP_OLD_MASTER_KEY": "",
		"EAPI_URL": "https://eapi.example.se/main-eapi/begin", "EAPI_COMPANY": "acme", "EAPI_MAC_KEY": secret,
	}
	compose := host
	compose.LookupEnv = func(name string) (string, bool) {
		value, set := env[name]
		return value, set
	}
	c, err := Load("../../deploy/op.yaml", compose)
	if err != nil || c.Database != "postgres://op@db/op?sslmode=disable" {
		t.Errorf("got %+v, %v", c, err)
	}
}

func TestTheManualHasARowForEverySetting(t *testing.T) {
	manual := string(assert.Must(os.ReadFile("../../docs/reference/configuration.md")))
	names := []string{"id", "secret", "old_secret"}
	for _, field := range new(clients.Client).Fields() {
		names = append(names, field.Key)
	}
	// The message for an unknown key lists the known ones.
	const unknown = "zzzzzzzzzzzz: 1"
	groups := "|keys|lifetimes|audit|log|tls|upstreams|methods|clients|"
	_, err := load(t, fmt.Sprintf("%s\nkeys: {%[1]s}\nlifetimes: {%[1]s}\naudit: {%[1]s}\nlog: {%[1]s}\ntls: {%[1]s}\n", unknown))
	problems, _ := errors.AsType[settings.Problems](err)
	assert.Same(t, "problems", len(problems), 6)
	for _, problem := range problems {
		_, known, _ := strings.Cut(problem.Message, "use one of: ")
		for key := range strings.SplitSeq(known, ", ") {
			if !strings.Contains(groups, "|"+key+"|") {
				names = append(names, strings.TrimRight(problem.Key, "z")+key)
			}
		}
	}
	for _, name := range names {
		if !strings.Contains(manual, "\n| `"+name+"` |") {
			t.Errorf("docs/reference/configuration.md has no row for %s", name)
		}
	}
}
