package browser

import (
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

// laptop is the window of a common small laptop. At 200% it has half as many pixels each way.
var laptop = device{name: "laptop", userAgent: windowsChrome, width: 1366, height: 657}

// inView reports whether all of an element is in the window.
func (b *tab) inView(selector string) bool {
	b.t.Helper()
	return eval[bool](b, `((box) => box && box.top >= 0 && box.left >= 0 && box.bottom <= innerHeight && box.right <= innerWidth)(`+
		visible(selector)+"?.getBoundingClientRect())")
}

func TestTheWaitingPage(t *testing.T) {
	s := newFixture(t, harness.Options{})
	s.run(t, "has the code and Cancel in view, or says that it has not", func(t *testing.T) {
		l := s.begin(newBrowser(t, laptop), bank)
		l.follow("[data-method=bankid]")
		for _, zoom := range []int64{1, 2} {
			l.resize(laptop.width/zoom, laptop.height/zoom)
			l.until("innerWidth === %s", laptop.width/zoom)
			if !l.inView(".frame") || !l.inView("#cancel") || l.shows("#cut-off:not(:empty)") {
				t.Errorf("at %d00%%, the code is in view: %v, and Cancel: %v", zoom, l.inView(".frame"), l.inView("#cancel"))
			}
		}
		l.resize(laptop.width/4, laptop.height/4)
		l.click("#cut-off:not(:empty)")
		if !l.see(".enlarged #cut-off:empty").inView(".frame") {
			t.Error("at 400%, the enlarged code is not in view")
		}
	})
	s.run(t, "enlarges the code at a click, and helps a newcomer", func(t *testing.T) {
		l := s.beginWith(newBrowser(t, laptop), "bankid")
		l.click("#qr")
		l.click(".enlarged #qr")
		l.click("#help summary")
		if help := l.see("#get-app").text("#help"); !strings.Contains(help, "point the camera") {
			t.Errorf("the help says: %s", help)
		}
	})
	s.run(t, "offers the other methods while the service is down", func(t *testing.T) {
		l := s.begin(newBrowser(t, laptop), bank)
		l.follow("[data-method=bankid]").see("#qr")
		assert.Check(t, s.Sim.Control.Inject(t.Context(), control.Fault{Service: control.Signicat, Kind: control.ServerError}))
		if l.see("[data-stage=unavailable]").shows("#timer, .frame, #switch-device") {
			t.Errorf("the page still counts down, or offers the same service: %s", l.text("main"))
		}
		l.inspect(axeSource(t), "unavailable")
		l.follow("#choose").follow("[data-method=freja]")
		l.approve().succeeds("freja")
	})
	s.run(t, "can be paused and left by keyboard, without script", func(t *testing.T) {
		l := s.beginWith(newBrowser(t, noScript), "bankid")
		// On a busy machine a refresh can come between the two keys.
		harness.Eventually(t, "Tab and Enter to pause the page", func() bool {
			return l.shows("#resume") || l.navigating(func() { l.press(kb.Tab + kb.Enter) }).shows("#resume")
		})
		l.until(`!document.querySelector("meta[http-equiv=refresh]")`)
		l.see("#help[open]").enterOn("#cancel")
		l.isDenied()
	})
}
