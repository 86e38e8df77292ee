package main

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"fmt"
	"html"
	"io"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"portvakt/internal/demo"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

// A runningDemo is `op demo` in a process of its own.
type runningDemo struct {
	t       *testing.T
	cmd     *exec.Cmd
	tmp     string
	printed string
	log     bytes.Buffer
	// transport is for a demo on https.
	transport http.RoundTripper
}

func startDemo(t *testing.T, args ...string) *runningDemo {
	t.Helper()
	return startDemoWith(t, nil, args...)
}

// startDemoWith starts the demo with extra environment variables.
func startDemoWith(t *testing.T, env []string, args ...string) *runningDemo {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), 2*patience)
	d := &runningDemo{t: t, cmd: exec.CommandContext(ctx, "op", append([]string{"demo"}, args...)...), tmp: t.TempDir()}
	d.cmd.Dir = d.tmp
	d.cmd.Env = slices.Concat(os.Environ(), env, []string{"TMPDIR=" + d.tmp})
	d.cmd.Stderr = &d.log
	stdout, err := d.cmd.StdoutPipe()
	if err == nil {
		err = d.cmd.Start()
	}
	t.Cleanup(func() {
		cancel()
		_ = d.cmd.Wait()
		if t.Failed() {
			t.Log(d.printed, d.log.String())
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		if d.printed += lines.Text() + "\n"; strings.Contains(lines.Text(), "Ctrl-C") {
			return d
		}
	}
	t.Fatal("the demo ended before it was ready")
	return nil
}

func (d *runningDemo) stop(signal os.Signal) {
	d.t.Helper()
	if err := d.cmd.Process.Signal(signal); err != nil {
		d.t.Fatal(err)
	}
	if err := d.cmd.Wait(); err != nil {
		d.t.Errorf("after %v: %v", signal, err)
	}
	if left, _ := os.ReadDir(d.tmp); len(left) > 0 {
		d.t.Errorf("it left %v behind", left)
	}
}

func find(t *testing.T, pattern, text string) string {
	t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(text)
	if match == nil {
		t.Fatalf("nothing matches %s in:\n%s", pattern, text)
	}
	return html.UnescapeString(match[1])
}

func (d *runningDemo) value(label string) string { return find(d.t, label+` +(\S+)`, d.printed) }

// op runs another command on the demo's configuration.
func (d *runningDemo) op(args ...string) string {
	d.t.Helper()
	out, err := exec.CommandContext(d.t.Context(), "op", append(args, "--config", d.value("--config"))...).CombinedOutput()
	if err != nil {
		d.t.Fatalf("op %v: %v\n%s", args, err, out)
	}
	return string(out)
}

// A browser is an HTTP client with cookies and a current page. It runs no JavaScript.
type browser struct {
	t      *testing.T
	client *http.Client
	at     *url.URL
	page   string
}

func (d *runningDemo) open(address string) *browser {
	d.t.Helper()
	jar, _ := cookiejar.New(nil)
	v := &browser{t: d.t, client: &http.Client{Jar: jar, Timeout: patience, Transport: d.transport}}
	v.readPage(v.client.Get(address))
	return v
}

func (v *browser) readPage(resp *http.Response, err error) {
	v.t.Helper()
	if err != nil {
		v.t.Fatal(err)
	}
	defer resp.Body.Close()
	body, _ := io.ReadAll(resp.Body)
	v.at = resp.Request.URL
	v.page = string(body)
}

// submit posts the page's first form.
func (v *browser) submit(values url.Values) {
	v.t.Helper()
	form := find(v.t, `(?s)(<form.*?</form>)`, strings.ReplaceAll(v.page, "&", "&amp;"))
	for _, field := range regexp.MustCompile(`type="hidden" name="([^"]*)" value="([^"]*)"`).FindAllStringSubmatch(form, -1) {
		values.Add(field[1], html.UnescapeString(field[2]))
	}
	action, err := v.at.Parse(find(v.t, `action="([^"]*)"`, form))
	if err != nil {
		v.t.Fatal(err)
	}
	v.readPage(v.client.PostForm(action.String(), values))
}

func (v *browser) has(text string) bool { return strings.Contains(v.page, text) }

func (v *browser) claim(name string) string {
	v.t.Helper()
	return find(v.t, `data-claim="`+name+`">([^<]*)`, v.page)
}

// login goes from the sample application and back, doing what each page asks.
func (d *runningDemo) login(method, person string) *browser {
	d.t.Helper()
	v, phone, approved := d.open(d.value("Open")+"/login?method="+method), d.value("Simulated phone"), false
	for start := time.Now(); !v.has(`id="verified"`); {
		switch {
		case time.Since(start) > patience:
			d.t.Fatalf("%s never finishes:\n%s", method, v.page)
		case v.has(`id="approve"`):
			v.submit(url.Values{"do": {"approve"}, "person": {person}, "method": {"bankid"}})
		case v.has(`id="response"`):
			v.submit(url.Values{})
		case v.has(`inputmode="email"`):
			v.submit(url.Values{"identifier": {"ett@example.se"}})
		case v.has(`id="identifier"`):
			v.submit(url.Values{"identifier": {"199001012385"}})
		case !v.has(phone):
			d.t.Fatalf("%s leads neither on nor to the simulated phone:\n%s", method, v.page)
		case !approved:
			approved = true
			simulators := control.NewClient(strings.TrimSuffix(phone, "/phone"))
			if _, err := simulators.Act(d.t.Context(), control.Action{Do: control.Approve, Newest: true, Person: person}); err != nil {
				d.t.Fatal(err)
			}
		default:
			time.Sleep(50 * time.Millisecond)
			v.readPage(v.client.Get(v.at.String()))
		}
	}
	return v
}

func TestDemoLogsInByEveryMethod(t *testing.T) {
	t.Parallel()
	d := startDemo(t, "--port", "0", "--redirect-uri", "http://localhost:3000/cb?a=${b}")
	amrs, subs := map[string]bool{}, map[string]string{}
	for _, button := range regexp.MustCompile(`id="login-([^"]+)"`).FindAllStringSubmatch(d.open(d.value("Open")).page, -1) {
		method := button[1]
		person := cmp.Or(map[string]string{"mitid": "danish", "ftn": "finnish", "idporten": "norwegian"}[method], "default")
		if strings.HasPrefix(method, "norbankid") {
			person = "norwegian"
		}
		v := d.login(method, person)
		amrs[v.claim("amr")], subs[method] = true, v.claim("sub")
	}
	if len(amrs) != 11 {
		t.Errorf("the methods should give all eleven kinds of amr, and gave %v", amrs)
	}
	if subs["bankid"] != subs["bankid-eapi"] || subs["bankid"] != subs["freja"] || subs["bankid"] != subs["bankid-oidc"] {
		t.Errorf("one person has several subs: %v", subs)
	}

	// The settings that it prints work, and offer every method under a name of its own.
	choice := d.open(d.value("Issuer") + "/authorize?" + url.Values{
		"client_id": {d.value("  Client ID")}, "redirect_uri": {"http://localhost:3000/cb?a=${b}"},
		"response_type": {"code"}, "scope": {"openid profile email nin"},
	}.Encode())
	for _, label := range []string{"BankID (Signicat)", "BankID (EAPI)", "Freja Organisation ID"} {
		if !strings.Contains(choice.page, label) {
			t.Errorf("no choice is called %s:\n%s", label, choice.page)
		}
	}
	if counted := d.open(d.value("Metrics")).page; !strings.Contains(counted, `op_logins_total{client="demo",method="freja",outcome="success"} 1`) {
		t.Errorf("the login is not counted:\n%s", counted)
	}
	find(t, `(warning) +master key +it is the demo's`, d.op("check"))
	d.stop(os.Interrupt)
}

func TestAuditFindsAndErasesAPerson(t *testing.T) {
	t.Parallel()
	d := startDemo(t, "--port", "0")
	first, second := d.login("bankid-eapi", "default").claim("txn"), d.login("telia", "default").claim("txn")
	other, norwegian := d.login("bankid-eapi", "accents"), d.login("norbankid-eapi", "norwegian").claim("txn")
	expect := func(flag, value string, want ...string) {
		t.Helper()
		var got []string
		for _, match := range regexp.MustCompile(`"txn":"([^"]+)"`).FindAllStringSubmatch(d.op("audit", "list", "--json", flag, value), -1) {
			got = append(got, match[1])
		}
		if fmt.Sprint(got) != fmt.Sprint(want) {
			t.Errorf("%s %s: got %v, want %v", flag, value, got, want)
		}
	}
	for _, spelling := range []string{"199001012385", "900101-2385", "9001012385", " 19900101 – 2385", "se:900101-2385"} {
		expect("--person", spelling, first, second)
	}
	expect("--person", "109155 96784", norwegian)
	expect("--sub", other.claim("sub"), other.claim("txn"))
	find(t, `(?s)(person.number.value +199001012385).*evidence.signature`, d.op("audit", "show", first))

	find(t, `(erased: 2)\.`, d.op("audit", "erase", "--person", "900101-2385"))
	expect("--outcome", "success", other.claim("txn"), norwegian)
	find(t, `(erased: 1)\.`, d.op("audit", "erase", "--sub", other.claim("sub")))
	expect("--outcome", "success", norwegian)
}

func TestDemoRunsAgainOnItsDatabase(t *testing.T) {
	t.Parallel()
	database := testenv.Database(t)
	var subs []string
	for _, signal := range []os.Signal{syscall.SIGTERM, os.Interrupt} {
		d := startDemo(t, "--port", "0", "--database", database)
		subs = append(subs, d.login("bankid-eapi", "default").claim("sub"))
		d.stop(signal)
	}
	if subs[0] != subs[1] {
		t.Errorf("the sub changed between runs: %v", subs)
	}
}

func TestDemoAvoidsTakenPortsUnlessAsked(t *testing.T) {
	t.Parallel()
	for port := demo.DefaultPort; port < demo.DefaultPort+4; port++ {
		// If this fails, something else has the port, which serves the test just as well.
		if listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port)); err == nil {
			defer listener.Close()
		}
	}
	startDemo(t).login("bankid-eapi", "default").claim("sub")

	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	out, err := exec.CommandContext(t.Context(), "op", "demo", "--port", find(t, `:(\d+)`, taken.Addr().String())).CombinedOutput()
	if err == nil || !strings.Contains(string(out), "change --port") {
		t.Errorf("on a taken port: %v: %s", err, out)
	}
}

func TestTheDemosPortsFollowTheGivenOne(t *testing.T) {
	t.Parallel()
	port := testenv.FreePorts(t, 4)
	d := startDemo(t, "--port", strconv.Itoa(port))
	assert.Same(t, "the addresses", []string{d.value("Open"), d.value("Simulated phone")},
		[]string{fmt.Sprintf("http://127.0.0.1:%d", port+1), fmt.Sprintf("http://localhost:%d/phone", port+2)})
}
