package operations

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/base64"
	"encoding/csv"
	"encoding/json"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/audit"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

var (
	supportBlock = regexp.MustCompile("(?ms)^```(?:sh|console)\n(.*?)^```")
	// varyingText matches a time or a sub.
	varyingText = regexp.MustCompile(`\d{4}-\d\d-\d\dT[\d:.+Z-]+| [\w-]{43} `)
)

// supportExamples returns the code blocks of the guide to support cases. The last one follows the trail.
func supportExamples(t *testing.T) (blocks []string) {
	for _, match := range supportBlock.FindAllStringSubmatch(string(read(t, "../../docs/guides/support-cases.md")), -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}

// shellIn returns a shell that runs script in the world's folder, where op is the built binary with the world's settings.
func shellIn(t *testing.T, w *harness.World, script string) *exec.Cmd {
	op, tools := w.Command(), t.TempDir()
	assert.Check(t, os.Symlink(op.Path, filepath.Join(tools, "op")))
	cmd := exec.Command("sh", "-ec", script)
	cmd.Dir = w.Dir
	cmd.Env = append(op.Env, "PATH="+tools+":"+os.Getenv("PATH"))
	return cmd
}

// approvalRequest returns the parameters that ask a person to approve a text.
func approvalRequest(key *ecdsa.PrivateKey, client, issuer string) []string {
	payload := assert.Must(json.Marshal(map[string]any{
		"iss": client, "aud": issuer, "exp": time.Now().Add(5 * time.Minute).Unix(),
		"sign_message": map[string]string{"message": base64.StdEncoding.EncodeToString([]byte("I return the books in time."))},
	}))
	signer := assert.Must(jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: key}, nil))
	token := assert.Must(assert.Must(signer.Sign(payload)).CompactSerialize())
	return []string{"scope", "openid https://id.oidc.se/scope/signApproval", "prompt", "login consent", "https://id.oidc.se/param/signRequest", token}
}

func TestTheGuideToSupportCases(t *testing.T) {
	onEachEngine(t, func(t *testing.T, database string) {
		key := assert.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
		jwks := assert.Must(json.Marshal(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: key.Public()}}}))
		w := harness.Start(t, harness.Options{
			Database: database,
			Clients: harness.Client("school") + harness.Client("shop") +
				harness.Client("library", "jwks: "+string(jwks), "scopes: [https://id.oidc.se/scope/signApproval]"),
		})
		school, library, shop := w.App(t, "school"), w.App(t, "library"), w.App(t, "shop")
		answerOrder(t, w, beginLogin(t, school, "bankid-direct", "claims", requiresHer), control.Action{Do: control.Fail, HintCode: "certificateErr"})
		code := w.Approve(t, beginLogin(t, school, "bankid-direct"), "default").Response.Get("code")
		withSecret(school, "mistyped").Post(t, "/token", url.Values{"grant_type": {"authorization_code"}, "code": {code}})
		beginLogin(t, school, "freja-email", "claims", requiresHer).Click("#submit-identifier", "identifier", "ett@example.se").Click("#cancel")
		signed := library.Login(t, "bankid-direct", "default", approvalRequest(key, "library", w.Issuer)...)
		elsewhere := shop.Login(t, "eapi-bankid", "default")
		assert.Check(t, os.WriteFile(filepath.Join(w.Dir, "portvakt.log"), []byte(w.Log()), 0o600))

		attempts := w.AuditList("--client", "school")
		asItIsHere := strings.NewReplacer(
			"019c1426-8e40-7b31-8c55-2f6a1d9e0b47", attempts[0].Txn, "019c1427-e600-7d52-9a41-5f0c2d8e6b13", attempts[1].Txn,
			"192.0.2.7", "127.0.0.1", "2026-01 ", time.Now().UTC().Format("2006-01 "), "2026-01\n", time.Now().UTC().Format("2006-01\n"),
		)
		blocks := supportExamples(t)
		for _, block := range blocks[:len(blocks)-1] {
			runExample(t, w, asItIsHere.Replace(block))
		}

		assert.Same(t, "her records", outcomesOf(w, "--person", defaultNumber), []string{"bankid-direct success", "eapi-bankid success"})
		w.Op("audit", "verify", "--person", defaultNumber)
		if kept := showRecord(w, txnOf(signed)); kept.Signing == nil || kept.Evidence.Signature == "" {
			t.Errorf("the signature was not kept whole: %+v", kept)
		}
		assert.Same(t, "her token at the library", library.Userinfo(t, signed.AccessToken).Status, http.StatusUnauthorized)
		assert.Same(t, "her token at the shop", shop.Userinfo(t, elsewhere.AccessToken).Status, http.StatusOK)
		assert.Same(t, "records of erasures", len(w.AuditList("--outcome", "erased")), 2)
		assert.Same(t, "the school's bill", assert.Must(csv.NewReader(strings.NewReader(string(read(t, filepath.Join(w.Dir, "school.csv"))))).ReadAll())[1][1:],
			[]string{"school", "bankid", "login", "2", "1"})
	})
}

// runExample runs a block's command, which must find something. Each line that the block shows must be in its output.
func runExample(t *testing.T, w *harness.World, block string) {
	t.Helper()
	command, shown, _ := strings.Cut(strings.TrimPrefix(block, "$ "), "\n")
	cmd := shellIn(t, w, command)
	var notes strings.Builder
	cmd.Stderr = &notes
	output, err := cmd.Output()
	if err != nil || notes.Len() > 0 {
		t.Fatalf("%s: %v\n%s", command, err, &notes)
	}
	squeeze := func(text string) (lines []string) {
		for line := range strings.Lines(varyingText.ReplaceAllString(text, " ")) {
			lines = append(lines, strings.Join(strings.Fields(line), " "))
		}
		return lines
	}
	for _, line := range squeeze(shown) {
		if !slices.Contains(squeeze(string(output)), line) {
			t.Errorf("%s does not print %q:\n%s", command, line, output)
		}
	}
}

// A collector runs the guide's script that follows the trail.
type collector struct {
	t   *testing.T
	w   *harness.World
	cmd *exec.Cmd
}

func startCollector(t *testing.T, w *harness.World) collector {
	testenv.Program(t, "apt-get install jq", "jq")
	blocks := supportExamples(t)
	cmd := shellIn(t, w, "exec 2>>collector.log\n"+blocks[len(blocks)-1])
	assert.Check(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Process.Kill() }) // it may have ended already
	return collector{t, w, cmd}
}

// file returns what a file in the collector's folder holds so far.
func (c collector) file(name string) string {
	text, _ := os.ReadFile(filepath.Join(c.w.Dir, name))
	return string(text)
}

func (c collector) await(name, text string) {
	c.t.Helper()
	harness.Eventually(c.t, text+" in "+name, func() bool { return strings.Contains(c.file(name), text) })
}

func TestACollectorGetsEachRecordOnce(t *testing.T) {
	onEachEngine(t, func(t *testing.T, database string) {
		w := harness.Start(t, harness.Options{Database: database})
		app := w.App(t, harness.ClientID)
		c := startCollector(t, w)
		addClient(w, "=from-the-command-line")
		c.await("audit.jsonl", "=from-the-command-line")
		erased := txnOf(app.Login(t, "eapi-bankid", "default"))
		c.await("audit.jsonl", erased)
		assert.Check(t, c.cmd.Process.Signal(syscall.SIGTERM))
		assert.Check(t, c.cmd.Wait())

		// The record that has the cursor goes, and then the whole trail moves to another database.
		w.Op("audit", "erase", "--person", defaultNumber)
		app.Login(t, "eapi-bankid", "accents")
		w.Stop()
		target := filepath.Join(t.TempDir(), "copy.db")
		w.Op("database", "copy", "--to", target)
		w.Database = target
		c = startCollector(t, w)
		addClient(w, "last")
		c.await("audit.jsonl", `"last"`)

		want := []string{erased}
		for _, record := range w.AuditList() {
			want = append(want, record.Txn)
		}
		var got []string
		for line := range strings.Lines(c.file("audit.jsonl")) {
			var record audit.Record
			assert.Check(t, json.Unmarshal([]byte(line), &record))
			got = append(got, record.Txn)
		}
		assert.Same(t, "the collected records", slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want)))
		assert.Same(t, "the collector's log", c.file("collector.log"), "")
	})
}

func TestACollectorWaitsOutTheDatabase(t *testing.T) {
	t.Parallel()
	database, link := testenv.Database(t), &testenv.Link{}
	address := link.Connect(t, database)
	server := harness.OpenSQL(t, testenv.Database(t))
	allowConnections := "ALTER DATABASE " + address.Path[1:] + " ALLOW_CONNECTIONS "
	w := harness.Prepare(t, harness.Options{Database: address.String()})
	w.Op("migrate")
	c := startCollector(t, w)
	c.await("audit.jsonl", `"active"`)
	assert.Must(server.Exec(allowConnections + "false"))
	link.Drop()
	c.await("collector.log", "cannot be read just now")
	assert.Must(server.Exec(allowConnections + "true"))
	addClient(w, "afterwards")
	c.await("audit.jsonl", "afterwards")
	c.await("collector.log", "can be read again")
}
