package clients

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

// bankIDWithoutRoots is a second account at the simulated BankID, which has no signature_roots.
func bankIDWithoutRoots(sim *simulator.Simulator) string {
	entry := regexp.MustCompile(`(?s)\n  bankid:(\n.*?)    signature_roots:`).FindStringSubmatch(sim.Settings())
	return "  rootless:" + entry[1]
}

func TestSigningWithoutRootsOrWithAFallback(t *testing.T) {
	w := startWith(t, harness.Options{Upstreams: bankIDWithoutRoots, Methods: `
  rootless: {upstream: rootless}
  to-brokers: {upstream: bankid, fallback: [bankid, eapi-bankid]}
  to-signer: {upstream: bankid, fallback: [bankid, rootless]}`},
		signer("shop", "methods: [rootless, to-brokers, to-signer]"))
	app := w.App(t, "shop")
	begin := func(t *testing.T, method string) (*harness.Request, *harness.Page) {
		r := signing(t, w, app, toSign(contract), "acr_values", "method:"+method)
		return r, open(t, r)
	}
	for _, tamper := range []string{control.TamperOtherText, control.TamperOtherLogin} {
		t.Run("without roots, "+tamper, func(t *testing.T) {
			_, page := begin(t, "rootless")
			act(t, w, control.Action{Do: control.Approve, Tamper: tamper})
			page.Await().Expect("failure/unverified")
		})
	}
	t.Run("a fallback that signs is taken", func(t *testing.T) {
		assert.Check(t, w.Sim.Control.Inject(t.Context(), control.Fault{Service: control.BankID, Kind: control.ServerError, Calls: 1}))
		r, page := begin(t, "to-signer")
		wantSigned(t, w, r.Finish(t, w.Approve(t, page, "")).Claims, contract, digest)
		if record := w.AuditList("--outcome", "success")[0]; record.Method != "rootless" || record.Detail != "signature, fallback for to-signer" {
			t.Errorf("the record is %+v", record)
		}
	})
	t.Run("one that does not is left for logins", func(t *testing.T) {
		assert.Check(t, w.Sim.Control.Inject(t.Context(), control.Fault{Service: control.BankID, Kind: control.ServerError}))
		before := countOrders(t, w)
		if _, page := begin(t, "to-brokers"); page.Kind() != "failure/unavailable" || countOrders(t, w) != before {
			t.Errorf("the signature went on to %s", page)
		}
		app.Login(t, "to-brokers", "")
	})
}

func TestTheManualsProgramSignsWithTheDemo(t *testing.T) {
	t.Parallel()
	node, dir, port := testenv.Program(t, "https://nodejs.org", "node"), t.TempDir(), testenv.FreePort(t)
	output, err := os.Create(filepath.Join(dir, "output"))
	assert.Check(t, err)
	defer output.Close()
	home := fmt.Sprintf("http://127.0.0.1:%d", port)
	demo := exec.Command(os.Getenv("OP_TEST_BINARY"), "demo", "--port", "0", "--redirect-uri", home+"/callback", "--approve-as", "accents")
	demo.Stdout, demo.Stderr = output, output
	assert.Check(t, demo.Start())
	t.Cleanup(func() {
		_ = demo.Process.Signal(os.Interrupt) // it may have ended already
		_ = demo.Wait()
	})
	var issuer []string
	harness.Eventually(t, "the demo to print its issuer", func() bool {
		issuer = regexp.MustCompile(`Issuer +(\S+)\n`).FindStringSubmatch(readFile(t, output.Name()))
		return issuer != nil
	})
	var program string
	for _, block := range codeBlock.FindAllStringSubmatch(readFile(t, "../../docs/guides/signing.md"), -1) {
		if block[1] == "js" {
			program = strings.NewReplacer("http://127.0.0.1:8400", issuer[1], "3000", fmt.Sprint(port)).Replace(block[2])
		}
	}
	assert.Check(t, os.WriteFile(filepath.Join(dir, "sign.mjs"), []byte(program), 0o600))
	harness.RunServer(t, port, node, filepath.Join(dir, "sign.mjs"))

	page := harness.NewBrowser(t).Get(home).Expect("choose").Click("[data-method=freja]")
	if page.Kind() == "wait" {
		page = page.Await()
	}
	if !regexp.MustCompile(`^Signed by Test Person Två Åäö:\n[\w+/=]{500,}$`).MatchString(page.Body) {
		t.Errorf("the program says %.200s", page.Body)
	}
}
