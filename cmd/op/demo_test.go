package main

import (
	"bufio"
	"bytes"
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
	"strings"
	"testing"
	"time"

	"portvakt/internal/demo"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testenv"
)

// A runningDemo is `op demo` in a process of its own.
type runningDemo struct {
	t       *testing.T
	cmd     *exec.Cmd
	tmp     string
	printed string
	log     bytes.Buffer
}

func startDemo(t *testing.T, args ...string) *runningDemo {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), 2*patience)
	d := &runningDemo{t: t, cmd: exec.CommandContext(ctx, "op", append([]string{"demo"}, args...)...), tmp: t.TempDir()}
	d.cmd.Dir, d.cmd.Env, d.cmd.Stderr = d.tmp, append(os.Environ(), "TMPDIR="+d.tmp), &d.log
	stdout, err := d.cmd.StdoutPipe()
	if err == nil {
		err = d.cmd.Start()
	}
	t.Cleanup(func() {
		cancel()
		if _ = d.cmd.Wait(); t.Failed() {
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

func (d *runningDemo) stop() {
	d.t.Helper()
	if err := d.cmd.Process.Signal(os.Interrupt); err != nil {
		d.t.Fatal(err)
	}
	if err := d.cmd.Wait(); err != nil {
		d.t.Errorf("after Ctrl-C: %v", err)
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

// A visit is a browser without JavaScript.
type visit struct {
	t      *testing.T
	client *http.Client
	at     *url.URL
	page   string
}

func (d *runningDemo) open(address string) *visit {
	d.t.Helper()
	jar, _ := cookiejar.New(nil)
	v := &visit{t: d.t, client: &http.Client{Jar: jar, Timeout: patience}}
	v.land(v.client.Get(address))
	return v
}

func (v *visit) land(resp *http.Response, err error) {
	v.t.Helper()
	if err != nil {
		v.t.Fatal(err)
	}
	defer resp.Body.Close()
	body, _ := io.ReadAll(resp.Body)
	v.at, v.page = resp.Request.URL, string(body)
}

func (v *visit) submit(id string, form url.Values) {
	v.t.Helper()
	for _, field := range regexp.MustCompile(`type="hidden" name="([^"]*)" value="([^"]*)"`).FindAllStringSubmatch(v.page, -1) {
		form.Add(field[1], html.UnescapeString(field[2]))
	}
	action, err := v.at.Parse(find(v.t, `id="`+id+`" method="post" action="([^"]*)"`, v.page))
	if err != nil {
		v.t.Fatal(err)
	}
	v.land(v.client.PostForm(action.String(), form))
}

func (v *visit) claim(name string) string {
	v.t.Helper()
	return find(v.t, `data-claim="`+name+`">([^<]*)`, v.page)
}

func (d *runningDemo) loginByEAPI(method, person string) *visit {
	d.t.Helper()
	v := d.open(d.value("Open") + "/login?method=" + method)
	v.submit("login", url.Values{"do": {"approve"}, "person": {person}})
	v.submit("response", url.Values{})
	return v
}

func (d *runningDemo) loginByPhone(method string) *visit {
	d.t.Helper()
	v := d.open(d.value("Open") + "/login?method=" + method)
	phone := d.value("Simulated phone")
	if !strings.Contains(v.page, phone) {
		d.t.Errorf("the page of %s does not lead to the simulated phone:\n%s", method, v.page)
	}
	simulators := control.NewClient(strings.TrimSuffix(phone, "/phone"))
	if _, err := simulators.Act(d.t.Context(), control.Action{Do: control.Approve, Newest: true}); err != nil {
		d.t.Fatal(err)
	}
	for page := v.at.String(); v.at.String() == page; time.Sleep(50 * time.Millisecond) {
		v.land(v.client.Get(page))
	}
	return v
}

func TestDemoLogsInThroughEachService(t *testing.T) {
	t.Parallel()
	d := startDemo(t, "--port", "0", "--redirect-uri", "http://localhost:3000/cb?a=${b}")
	sub := d.loginByEAPI("bankid-eapi", "default").claim("sub")
	for _, method := range []string{"bankid", "freja"} {
		if got := d.loginByPhone(method).claim("sub"); got != sub {
			t.Errorf("%s gave the sub %s, and EAPI %s", method, got, sub)
		}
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
	d.stop()
}

func TestAuditFindsAndErasesAPerson(t *testing.T) {
	t.Parallel()
	d := startDemo(t, "--port", "0")
	first, second := d.loginByEAPI("bankid-eapi", "default").claim("txn"), d.loginByEAPI("telia", "default").claim("txn")
	other, norwegian := d.loginByEAPI("bankid-eapi", "accents"), d.loginByEAPI("norbankid-eapi", "norwegian").claim("txn")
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
	for range 2 {
		d := startDemo(t, "--port", "0", "--database", database)
		subs = append(subs, d.loginByEAPI("bankid-eapi", "default").claim("sub"))
		d.stop()
	}
	if subs[0] != subs[1] {
		t.Errorf("the sub changed between runs: %v", subs)
	}
}

func TestDemoAvoidsTakenPortsUnlessAsked(t *testing.T) {
	t.Parallel()
	for port := demo.DefaultPort; port < demo.DefaultPort+4; port++ {
		// If this fails, the port is taken all the same.
		if listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port)); err == nil {
			defer listener.Close()
		}
	}
	startDemo(t).loginByEAPI("bankid-eapi", "default").claim("sub")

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
