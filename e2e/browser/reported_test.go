package browser

import (
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/page"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

// The tests in this file are of faults that people have met in other products' login pages.

// polls waits until the page has asked for its status n more times.
func (b *tab) polls(n int) {
	b.t.Helper()
	n += b.countRequests("/status")
	harness.Eventually(b.t, "the page to poll", func() bool { return b.countRequests("/status") >= n })
}

func TestReturningToSafariDoesNotLaunchTheAppAgain(t *testing.T) {
	s := newFixture(t, harness.Options{})
	l := s.beginWith(newBrowser(t, iPhone), "bankid")
	address := l.address()
	// The monitor fails the test if a page opens an app, as it might on any of these arrivals.
	l.reload().polls(1)
	order := l.inApp(control.Open)
	call(l.tab, page.Navigate, page.NavigateParams{URL: address + "#returned"})
	l.until(`location.hash === "#returned"`)
	l.reload().see("[data-stage=approving]").polls(1)
	if l.shows("#app-link") {
		t.Error("the page offers to open the app, which already has the order")
	}
	s.act(t, control.Action{Do: control.Approve, ID: order.ID})
	l.succeeds("bankid")
	if orders := s.orders(t); len(orders) != 1 {
		t.Errorf("%d orders were started, want 1", len(orders))
	}
}

func TestReturningInANewTabFinishesThere(t *testing.T) {
	s := newFixture(t, harness.Options{})
	old := s.beginWith(newBrowser(t, iPhone), "bankid")
	address, order := old.address(), old.inApp(control.Open)
	returned := old.in(old.newTab())
	old.until("document.hidden")
	s.act(t, control.Action{Do: control.Approve, ID: order.ID})
	// The hidden tab learns of the approval first, and must leave it be.
	harness.Eventually(t, "the hidden tab to stop polling", old.isQuiet)

	returned.open(address + "#returned")
	returned.succeeds("bankid")
	call(old.tab, page.BringToFront, cdp.Empty{})
	old.see("[data-notice=finished] #home")
}

// isQuiet reports whether the page lets two turns to poll go by. Its own clock counts them, so a busy machine does no harm.
func (b *tab) isQuiet() bool {
	b.t.Helper()
	before := b.countRequests("/status")
	eval[bool](b, "new Promise((done) => setTimeout(done, 2200, true))")
	return b.countRequests("/status") == before
}

func TestPollingAfterSuccessShowsNoError(t *testing.T) {
	s := newFixture(t, harness.Options{})
	first := s.beginWith(newBrowser(t, desktop), "bankid")
	// A second window on the same login is bound to poll after the result has been collected.
	second := first.in(first.newWindow().open(first.address()))
	second.polls(1)
	first.approve()

	const settled = "p#response, [data-notice=finished]"
	winner, other := first, second
	if first.see(settled).shows("[data-notice=finished]") {
		winner, other = second, first
	}
	other.see("[data-notice=finished]")
	winner.succeeds("bankid-otherunit")
	if !other.isQuiet() || !other.shows("[data-notice=finished]") {
		t.Errorf("the other window still polls, or has changed to: %s", other.text("main"))
	}
}

func TestASecondLoginDoesNotTripOnTheFirst(t *testing.T) {
	s := newFixture(t, harness.Options{})
	b := newBrowser(t, desktop)
	first := s.beginWith(b, "bankid").approve().succeeds("bankid-otherunit")

	// One that is left waiting, one that has failed, and one that goes on in another window.
	s.beginWith(b, "bankid").see("#qr")
	s.beginWith(b, "freja").inApp(control.Fail)
	b.see("[data-page=failure]")
	beside := s.beginWith(b.newWindow(), "freja")

	second := s.beginWith(b, "bankid")
	s.act(t, control.Action{Do: control.Approve, ID: s.orders(t)[0].ID, Person: "accents"})
	if second.succeeds("bankid-otherunit").Claims["sub"] == first.Claims["sub"] {
		t.Error("the second person got the first one's sub")
	}
	beside.approve().succeeds("freja")
}

func TestARetryDoesNotWaitOnTheOldOrder(t *testing.T) {
	s := newFixture(t, harness.Options{})
	for _, method := range []string{"bankid", "freja"} {
		s.run(t, method, func(t *testing.T) {
			l := s.beginWith(newBrowser(t, android), method)
			oldLink, old := l.attribute("#app-link", "href"), l.inApp(control.Open)
			l.see("[data-stage=approving]")
			s.act(t, control.Action{Do: control.Expire, ID: old.ID})
			l.see("[data-page=failure]")
			if reason := l.attribute("main", "data-reason"); reason != "timeout" {
				t.Errorf("the reason is %s, want timeout", reason)
			}
			// The very first page after the tap has the new link.
			if !l.follow("#retry").shows("#app-link") || l.attribute("#app-link", "href") == oldLink {
				t.Errorf("the retry has no new link: %s", l.text("main"))
			}
			l.approve().succeeds(method)
		})
	}
	s.run(t, "an order that is given up is cancelled", func(t *testing.T) {
		l := s.beginWith(newBrowser(t, desktop), "bankid")
		l.follow("#switch-device").follow("#cancel")
		l.isDenied()
		for _, order := range s.orders(t) {
			if order.Pending {
				t.Errorf("the %s order is still pending", order.Flow)
			}
		}
	})
}

func TestAnExpiredLoginLeadsBackToTheApplication(t *testing.T) {
	s := newFixture(t, harness.Options{Settings: "lifetimes: {login: 4s}"})
	l := s.beginWith(newBrowser(t, desktop), "bankid")
	address := l.see("[data-notice=expired]").address()
	l.reload().see("[data-notice=expired]").follow("#cancel")
	l.isDenied()

	// Once it is swept, only its address says whose it was.
	id := strings.LastIndex(address, "/") + 1
	l.open(address[:id] + "AAAAAAAA" + address[id+8:]).see("[data-notice=expired]").follow("#home").see("#application")
}

func TestTheQRCodeIsNeverStale(t *testing.T) {
	s := newFixture(t, harness.Options{})
	frame := func(l *login) (token string, second int) {
		parts := strings.Split(l.scan(), ".")
		second, err := strconv.Atoi(parts[2])
		assert.Check(l.t, err)
		return parts[1], second
	}
	isHidden := func(l *login, why string) {
		l.until(`document.getElementById("qr").hidden && document.getElementById("status").innerText.includes(%s)`, why)
	}
	s.run(t, "it moves on, and outlives its order", func(t *testing.T) {
		l := s.beginWith(newBrowser(t, desktop), "bankid")
		document := eval[float64](l.tab, "performance.timeOrigin")
		firstToken, firstSecond := frame(l)
		harness.Eventually(t, "a later frame", func() bool { _, second := frame(l); return second != firstSecond })
		s.act(t, control.Action{Do: control.Expire, Newest: true})
		harness.Eventually(t, "a new order's code", func() bool { token, _ := frame(l); return token != firstToken })
		if eval[float64](l.tab, "performance.timeOrigin") != document {
			t.Error("the page was loaded anew")
		}
		l.approve().succeeds("bankid-otherunit")
	})
	s.run(t, "it is hidden while the vendor is down", func(t *testing.T) {
		l := s.beginWith(newBrowser(t, desktop), "bankid")
		assert.Check(t, s.Sim.Control.Inject(t.Context(), control.Fault{Service: control.Signicat, Kind: control.ServerError}))
		isHidden(l, "BankID is not answering")
		assert.Check(t, s.Sim.Control.ClearFaults(t.Context()))
		l.approve().succeeds("bankid-otherunit")
	})
	s.run(t, "it is hidden while the browser is cut off", func(t *testing.T) {
		l := s.beginWith(newBrowser(t, desktop), "bankid")
		l.allowError("ERR_BLOCKED_BY_CLIENT")
		call(l.tab, network.SetBlockedURLs, network.SetBlockedURLsParams{URLPatterns: []*network.BlockPattern{{URLPattern: l.address() + "/status", Block: true}}})
		isHidden(l, "Your connection is slow or down")
		call(l.tab, network.SetBlockedURLs, network.SetBlockedURLsParams{URLPatterns: []*network.BlockPattern{{URLPattern: l.address() + "/status"}}})
		l.approve().succeeds("bankid-otherunit")
	})
}
