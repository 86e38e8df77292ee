package browser

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

// With no name lookups and no proxy, nothing leaves this machine.
const firefoxSettings = `user_pref("marionette.port", 0);
user_pref("network.dns.disabled", true);
user_pref("network.trr.mode", 5);
user_pref("network.proxy.type", 0);
user_pref("intl.accept_languages", "en-GB");
`

// A firefox is driven through Marionette, its own protocol, which needs no driver program.
type firefox struct {
	t       *testing.T
	conn    net.Conn
	replies *bufio.Reader
}

func startFirefox(t *testing.T) *firefox {
	path := testenv.Program(t, "apt-get install firefox-esr, or brew install --cask firefox",
		"firefox-esr", "firefox", "/Applications/Firefox.app/Contents/MacOS/firefox")
	profile := t.TempDir()
	assert.Check(t, os.WriteFile(filepath.Join(profile, "user.js"), []byte(firefoxSettings), 0o600))
	cmd := exec.Command(path, "--headless", "--marionette", "--no-remote", "--profile", profile)
	cmd.Env, cmd.SysProcAttr = append(os.Environ(), "HOME="+profile), &syscall.SysProcAttr{Setpgid: true}
	assert.Check(t, cmd.Start())
	t.Cleanup(func() {
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) // its group may have ended already
		_ = cmd.Wait()                                      // it was killed
	})

	f := &firefox{t: t}
	harness.Eventually(t, "Firefox to listen", func() bool {
		port, err := os.ReadFile(filepath.Join(profile, "MarionetteActivePort"))
		if err == nil {
			f.conn, err = net.Dial("tcp", "127.0.0.1:"+strings.TrimSpace(string(port)))
		}
		return err == nil
	})
	t.Cleanup(func() { f.conn.Close() })
	f.replies = bufio.NewReader(f.conn)
	f.read() // the greeting
	assert.Check(t, f.do("NewSession", struct{}{}, new(any)))
	return f
}

// read returns one message, which comes after its length and a colon.
func (f *firefox) read() []byte {
	assert.Check(f.t, f.conn.SetDeadline(time.Now().Add(harness.Timeout)))
	var length int
	_, err := fmt.Fscanf(f.replies, "%d:", &length)
	assert.Check(f.t, err)
	message := make([]byte, length)
	_, err = io.ReadFull(f.replies, message)
	assert.Check(f.t, err)
	return message
}

func (f *firefox) do(command string, params, value any) error {
	message, err := json.Marshal([]any{0, 1, "WebDriver:" + command, params})
	assert.Check(f.t, err)
	_, err = fmt.Fprintf(f.conn, "%d:%s", len(message), message)
	assert.Check(f.t, err)
	var fault struct{ Error, Message string }
	assert.Check(f.t, json.Unmarshal(f.read(), &[]any{nil, nil, &fault, &struct{ Value any }{value}}))
	if fault.Error != "" {
		return fmt.Errorf("%s: %s: %s", command, fault.Error, fault.Message)
	}
	return nil
}

// on gives a command to an element, as soon as the page has one that takes it.
func (f *firefox) on(selector, command string, value any) {
	f.t.Helper()
	harness.Eventually(f.t, command+" on "+selector, func() bool {
		var element map[string]string
		err := f.do("FindElement", map[string]string{"using": "css selector", "value": selector}, &element)
		for _, id := range element {
			err = f.do(command, map[string]string{"id": id}, value)
		}
		return err == nil
	})
}

func (f *firefox) click(selector string) { f.on(selector, "ElementClick", new(any)) }

func TestAWholeLoginInFirefox(t *testing.T) {
	s := newFixture(t, harness.Options{})
	f := startFirefox(t)
	begin := func(params ...string) *harness.Request {
		request := s.request(t, bank, append(params, "prompt", "login")...)
		assert.Check(t, f.do("Navigate", map[string]string{"url": request.URL()}, new(any)))
		return request
	}
	finish := func(request *harness.Request, amr string) {
		var text string
		f.on("p#response", "GetElementText", &text)
		response, err := url.ParseQuery(text)
		assert.Check(t, err)
		assert.Same(t, "amr", fmt.Sprint(request.Finish(t, &harness.Page{Response: response}).Claims["amr"]), "["+amr+"]")
	}

	request := begin()
	f.click("[data-method=bankid]")
	f.click("#extend")
	f.on("#extended:not(:empty)", "GetElementTagName", new(any))
	harness.Eventually(t, "the app to take the code on the screen", func() bool {
		var shot []byte
		f.on("#qr:not([hidden])", "TakeScreenshot", &shot)
		code, err := readQR(shot)
		if err == nil {
			_, err = s.Sim.Control.Act(t.Context(), control.Action{Do: control.Approve, QR: code})
		}
		return err == nil
	})
	finish(request, "bankid-otherunit")

	// This one leaves for another site, and comes back and goes on by forms that send themselves.
	request = begin("response_mode", "form_post")
	f.click("[data-method=eapi-telia]")
	f.click("#approve")
	finish(request, "telia")
}
