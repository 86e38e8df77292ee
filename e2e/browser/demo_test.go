package browser

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/target"
	"github.com/chromedp/chromedp"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

// startDemo runs op demo until the test ends, and returns the address that it says to open.
func startDemo(t *testing.T) (address string) {
	return startApplication(t, exec.Command(os.Getenv("OP_TEST_BINARY"), "demo", "--port", "0"))
}

// startApplication is startDemo for any command that runs the sample application.
func startApplication(t *testing.T, cmd *exec.Cmd) (address string) {
	output, err := os.Create(filepath.Join(t.TempDir(), "output"))
	assert.Check(t, err)
	defer output.Close()
	cmd.Stdout, cmd.Stderr = output, output
	assert.Check(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Process.Signal(os.Interrupt) // Wait tells if it had ended already
		if err := cmd.Wait(); err != nil {
			printed, _ := os.ReadFile(output.Name())
			t.Errorf("%s ended with %v:\n%s", cmd, err, printed)
		}
	})
	harness.Eventually(t, "the command to print its address", func() bool {
		printed, _ := os.ReadFile(output.Name())
		if match := regexp.MustCompile(`Open +(\S+)\s`).FindSubmatch(printed); match != nil {
			address = string(match[1])
		}
		return address != ""
	})
	return address
}

// popUp clicks a link that opens a tab, and returns that tab.
func (b *tab) popUp(selector string) *tab {
	b.t.Helper()
	link := b.attribute(selector, "href")
	b.click(selector)
	var id target.ID
	harness.Eventually(b.t, "a tab to open", func() bool {
		tabs, err := chromedp.Targets(b.ctx)
		assert.Check(b.t, err)
		for _, info := range tabs {
			if info.URL == link {
				id = info.TargetID
			}
		}
		return id != ""
	})
	return openTab(b.t, b.ctx, b.device, chromedp.WithTargetID(id))
}

func TestTheDemoLeadsANewcomerToTheClaims(t *testing.T) {
	t.Parallel()
	axe, b := axeSource(t), newBrowser(t, desktop)
	b.open(startDemo(t)).inspect(axe, "demo-home")
	b.follow("#login").inspect(axe, "demo-choose")
	b.follow("[data-method=bankid]").see("#qr").inspect(axe, "demo-qr")

	phone := b.popUp("#demo-phone")
	phone.see(".order").inspect(axe, "demo-phone")
	// An order that is 30 seconds old is refused, and the next one then takes its place.
	harness.Eventually(t, "the phone to approve", func() bool {
		return phone.pick("[name=person]", "accents").follow("[value=approve]").shows("#notice")
	})
	call(b, page.BringToFront, cdp.Empty{})

	b.see("#verified").inspect(axe, "demo-claims")
	for claim, want := range map[string]string{"name": "Test Person Två Åäö", "nin": "197902069272", "amr": "bankid-otherunit"} {
		if got := b.text("#claims [data-claim=" + claim + "]"); !strings.Contains(got, want) {
			t.Errorf("%s is shown as %s, want %s", claim, got, want)
		}
	}

	b.follow("#login-idfyed").follow("#cancel")
	if got := b.text("#error"); got != "access_denied" {
		t.Errorf("a cancel is shown as %s", got)
	}
	b.inspect(axe, "demo-error")
}

func TestTheDemoSigns(t *testing.T) {
	t.Parallel()
	axe, home := axeSource(t), startDemo(t)
	for method, d := range map[string]device{"freja": desktop, "bankid": iPhone} {
		b := newBrowser(t, d)
		b.open(home).follow("#sign")
		b.follow("[data-method="+method+"]").see("#status").inspect(axe, "sign-wait-"+method)
		if got := b.text(".heading"); !strings.Contains(got, "Sign with") || !strings.Contains(got, "Sample application") {
			t.Errorf("the page is headed %q", got)
		}
		phone := b.popUp("#demo-phone")
		if got := phone.see(".order").text(".order"); !strings.Contains(got, "I order one bicycle") {
			t.Errorf("the phone shows %q", got)
		}
		harness.Eventually(t, "the phone to sign", func() bool {
			return phone.pick("[name=person]", "accents").follow("[value=approve]").shows("#notice")
		})
		call(b, page.BringToFront, cdp.Empty{})
		b.see("#signed").inspect(axe, "sign-result-"+method)
		if text, signer := b.text("#signed-text"), b.text("#signer"); !strings.Contains(text, "bicycle") || !strings.Contains(signer, "Åäö") {
			t.Errorf("%q is shown as signed by %q", text, signer)
		}
	}
}

func TestOpTryLogsInSignsAndLogsOut(t *testing.T) {
	s := newFixture(t, harness.Options{})
	home := startApplication(t, s.Command("try", "--listen", "127.0.0.1:0"))
	l := &login{tab: newBrowser(t, android), fixture: s}
	l.open(home).follow("#login-freja")
	txn := l.approve().text("#claims [data-claim=txn]")
	if l.reload(); !l.shows("#verified") || l.text("#claims [data-claim=txn]") != txn {
		t.Fatalf("after a reload: %s", l.text("body"))
	}
	result := l.address()
	assert.Same(t, "the page after Log out", l.follow("#logout").text("h1"), "You are logged out")
	if l.open(result).shows("#claims") {
		t.Error("the claims are still shown after the logout")
	}

	l.follow("#sign").follow("[data-method=freja]")
	l.approve().see("#signed").reload().see("#signed")
}
