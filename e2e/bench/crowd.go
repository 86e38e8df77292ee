package main

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"image/png"
	"math/rand/v2"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	qr "github.com/piglig/go-qr"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

const (
	// orderLife is how long a BankID order waits to be scanned.
	orderLife = 30 * time.Second
	// minTimeInApp is the least time from the scan to the approval.
	minTimeInApp = 3 * time.Second
	// vendorPollInterval is the longest that the provider waits between two calls to a vendor. A random
	// part of it is added to the time in the app, so that approvals fall evenly between those calls.
	vendorPollInterval = 2 * time.Second
)

var (
	errTurnedAway = errors.New("turned away")
	// errScanAgain means that a person would simply scan the next QR code.
	errScanAgain = errors.New("there is no order to scan just now")
)

// A crowd is people at the QR page of one replica behind nginx. Each has a connection of their own,
// and asks for the status once a second, as the page's script does.
type crowd struct {
	*harness.World
	*driver
	nginxAddress string
	stopNginx    func()
	// inAppInterval is how often the build's own script asks once the app has the order.
	inAppInterval time.Duration
	// ctx ends when everyone should stop polling.
	ctx     context.Context
	cancel  context.CancelFunc
	pollers sync.WaitGroup
	// queue holds everyone who waits and has not been told to approve, the longest waiting first.
	queue chan *person
	// figures is replaced for each period that is measured.
	figures atomic.Pointer[figures]
}

// figures is what a crowd measured in one period.
type figures struct {
	// polls times the status requests, and qrGaps the time between two responses with a QR code.
	polls, qrGaps timings
	// redirects times the way from an approval to the redirect to the application.
	redirects timings
	// admitted and turnedAway time a newcomer's way to the QR page, or to the page that says that the provider is busy.
	admitted, turnedAway timings
	// repeatedQR counts the responses with the same QR code as the one before.
	repeatedQR atomic.Int64
	// staleScans counts the scans that had to be repeated, because the QR code was too old or was being replaced.
	staleScans atomic.Int64
}

func (f *figures) failures() int {
	return f.polls.failures() + f.redirects.failures() + f.admitted.failures()
}

type person struct {
	authRequest
	conn    *connection
	browser *http.Client
	pageURL string
	// statusRequest is encoded once, and sent every second.
	statusRequest []byte
	// screen is the last status response that had a QR code.
	screen     atomic.Pointer[[]byte]
	scanned    atomic.Bool
	rescanned  atomic.Bool
	approvedAt atomic.Pointer[time.Time]
	// done is closed when the person has stopped polling.
	done chan struct{}
}

// newCrowd starts the replica of w, with a client that has only this method. Call startProxy next.
func (r *run) newCrowd(w *harness.World, method string) *crowd {
	c := &crowd{
		World:        w,
		nginxAddress: fmt.Sprintf("127.0.0.1:%d", testenv.FreePort(r)),
		queue:        make(chan *person, 100_000),
	}
	c.ctx, c.cancel = context.WithCancel(context.Background())
	c.figures.Store(&figures{})
	w.Issuer = "http://" + c.nginxAddress + issuerPath
	w.Settings += "\ntrusted_proxies: [127.0.0.1]"
	w.Clients = harness.Client("waiting", "methods: ["+method+"]")
	w.Replica.Start()
	return c
}

// startProxy starts the crowd's nginx with room for a number of people, and waits until the provider answers through it.
func (r *run) startProxy(c *crowd, people int) {
	c.stopNginx = r.startNginx(c.nginxAddress, strings.TrimPrefix(c.URL, "http://"), people)
	c.driver = r.newDriver(c.Issuer, "waiting")
	c.inAppInterval = time.Second
	script, _, err := fetch(http.DefaultClient, c.Issuer+"/static/any-version/wait.js", nil)
	assert.Check(r, err)
	if match := regexp.MustCompile(`IN_APP_POLL_INTERVAL_MS = (\d+)`).FindSubmatch(script); match != nil {
		c.inAppInterval = assert.Must(time.ParseDuration(string(match[1]) + "ms"))
	}
}

// takeFigures returns what has been measured since the last call, and begins a new period.
func (c *crowd) takeFigures() *figures { return c.figures.Swap(&figures{}) }

// warmUp makes one whole login, since a simulator makes its signing keys at its first approval.
func (c *crowd) warmUp() {
	c.arrive()
	c.approve()
	c.takeFigures()
}

// close stops the people, nginx, the replica and the simulators.
func (c *crowd) close() {
	c.cancel()
	c.pollers.Wait()
	c.stopNginx()
	c.Stop()
	c.Sim.Close()
}

// paced starts do n times, evenly spread and whether or not the earlier ones have ended, and waits for them all.
func paced(n, perSecond int, do func()) {
	var all sync.WaitGroup
	began := time.Now()
	for i := range n {
		time.Sleep(time.Until(began.Add(time.Duration(i) * time.Second / time.Duration(perSecond))))
		all.Go(do)
	}
	all.Wait()
}

// gather lets people arrive over about the given time, and returns once each is polling or has been turned away.
func (c *crowd) gather(people int, over time.Duration) {
	paced(people, 1+people/int(over.Seconds()), c.arrive)
	time.Sleep(2 * time.Second)
}

// replace lets n people log in while as many arrive, so that the crowd keeps its size.
func (c *crowd) replace(n, perSecond int) {
	together(
		func() { paced(n, perSecond, c.arrive) },
		func() { paced(n, perSecond, c.approve) },
	)
}

// arrive takes a newcomer to the QR page, and leaves them waiting there.
func (c *crowd) arrive() {
	conn := &connection{address: c.nginxAddress}
	p := &person{authRequest: c.newAuthRequest(), conn: conn, browser: newBrowser(conn), done: make(chan struct{})}
	p.browser.Timeout = 0 // the connection has its own
	f := c.figures.Load()
	began := time.Now()
	err := p.openQRPage()
	if errors.Is(err, errTurnedAway) {
		f.turnedAway.add(time.Since(began), nil)
	} else {
		f.admitted.add(time.Since(began), err)
	}
	if err != nil {
		conn.close()
		return
	}
	c.queue <- p
	c.pollers.Go(func() {
		defer close(p.done)
		defer conn.close()
		c.poll(p)
	})
}

func (p *person) openQRPage() error {
	body, page, err := fetch(p.browser, p.address, nil)
	busy := bytes.Contains(body, []byte(`data-notice="busy"`)) && bytes.Contains(body, []byte("error=temporarily_unavailable"))
	if err != nil && busy {
		return errTurnedAway
	}
	if page == nil {
		return errors.Join(err, errors.New("the request led to no login"))
	}
	p.pageURL = page.String()
	if _, _, err := fetch(p.browser, p.pageURL, nil); err != nil {
		return err
	}
	p.statusRequest, err = encodeGet(p.browser, p.pageURL+"/status")
	return err
}

// poll asks for the status once a second, until the login is finished or the crowd is closed.
func (c *crowd) poll(p *person) {
	// Arrivals come at an even pace, and pages that kept to it would ask in bursts.
	time.Sleep(rand.N(time.Second))
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	lastQR := time.Now()
	isInApp := false
	for ; c.ctx.Err() == nil; <-ticker.C {
		asked := time.Now()
		body, err := p.conn.get(p.statusRequest)
		took := time.Since(asked)
		f := c.figures.Load()
		switch {
		case err != nil:
		case bytes.Contains(body, []byte(`"state":"reload"`)):
			f.polls.add(took, nil)
			c.finish(p)
			return
		case len(qrImageIn(body)) > 0:
			f.qrGaps.add(time.Since(lastQR), nil)
			lastQR = time.Now()
			previous := p.screen.Swap(&body)
			if previous != nil && bytes.Equal(qrImageIn(*previous), qrImageIn(body)) {
				f.repeatedQR.Add(1)
			}
		case !p.scanned.Load():
			err = fmt.Errorf("the status has no QR code: %.200s", body)
		case !isInApp && bytes.Contains(body, []byte(`"stage":"approving"`)):
			isInApp = true
			ticker.Reset(c.inAppInterval)
		}
		f.polls.add(took, err)
	}
}

// finish reloads the page, which redirects to the application, and redeems the code.
func (c *crowd) finish(p *person) {
	callback, err := follow(p.browser, p.pageURL, nil)
	redirectedAt := time.Now()
	if err == nil {
		_, err = c.redeem(p.authRequest, callback.Query().Get("code"))
	}
	redirects := &c.figures.Load().redirects
	approvedAt := p.approvedAt.Load()
	if approvedAt == nil {
		redirects.fail(errors.Join(err, errors.New("a login ended that nobody approved")))
		return
	}
	redirects.add(redirectedAt.Sub(*approvedAt), err)
}

// approve has whoever has waited longest scan the code on their screen and approve, and waits for their login to end.
func (c *crowd) approve() {
	var err error
	select {
	case p := <-c.queue:
		err = c.approveAs(p)
	default:
		err = errors.New("nobody is left to approve")
	}
	if err != nil {
		c.figures.Load().redirects.fail(fmt.Errorf("approving: %w", err))
	}
}

func (c *crowd) approveAs(p *person) error {
	order, err := c.scan(p)
	for tries := 1; errors.Is(err, errScanAgain) && tries < 10; tries++ {
		time.Sleep(time.Second)
		order, err = c.scan(p)
	}
	if err != nil {
		return err
	}
	time.Sleep(minTimeInApp + rand.N(vendorPollInterval))
	p.approvedAt.Store(new(time.Now()))
	_, err = c.Sim.Control.Act(c.ctx, control.Action{Do: control.Approve, ID: order.ID, Service: order.Service})
	if wasReplaced(err) && !p.rescanned.Swap(true) {
		// The scan fell between the last poll of a QR code that was being replaced and its cancelling. The app then
		// says that the login is cancelled, and the person scans the new code. A second time would be a fault.
		c.figures.Load().staleScans.Add(1)
		p.approvedAt.Store(nil)
		return c.approveAs(p)
	}
	if err != nil {
		return err
	}
	select {
	case <-p.done:
		return nil
	case <-time.After(time.Minute):
		return errors.New("the page never went on")
	}
}

// approveAll lets everyone in the queue finish. Only so many are in the app at once, since each
// approval costs the simulator two signatures, and it would be the first to stop answering.
func (c *crowd) approveAll() {
	const maxInApp = 200
	const meanTimeInApp = minTimeInApp + vendorPollInterval/2
	inApp := make(chan struct{}, maxInApp)
	paced(len(c.queue), maxInApp/int(meanTimeInApp.Seconds()), func() {
		inApp <- struct{}{}
		c.approve()
		<-inApp
	})
}

// scan marks the order on a person's screen as opened in the app. It sets the order's status and does not
// use control.Open, because the test people are few, and none of them may have two orders open at once.
func (c *crowd) scan(p *person) (control.Order, error) {
	text, err := p.readQRCode()
	if err != nil {
		return control.Order{}, err
	}
	if aboutToExpire(text) {
		// Setting anything on an order that has expired would erase the reason, and the provider would not renew it.
		return control.Order{}, errScanAgain
	}
	// This sets nothing, but the simulator finds the order and checks that the code is fresh.
	order, err := c.Sim.Control.Act(c.ctx, control.Action{Do: control.Set, QR: text})
	if err != nil && strings.Contains(err.Error(), "the QR code is stale") {
		c.figures.Load().staleScans.Add(1)
		return order, errors.Join(errScanAgain, err)
	}
	if err != nil {
		return order, err
	}
	if !order.Pending {
		return order, errScanAgain
	}

	opened := control.Action{Do: control.Set, ID: order.ID, Service: order.Service}
	switch order.Service {
	case control.Freja:
		opened.Status = "DELIVERED_TO_MOBILE"
		// The provider may have replaced the order since the call above.
		opened.IfPending = true
	case control.BankID:
		opened.HintCode = "userSign"
	case control.Signicat:
		opened.Status = "WAITING_FOR_USER"
		opened.SbidStatus = "USER_SIGN"
	}
	p.scanned.Store(true)
	order, err = c.Sim.Control.Act(c.ctx, opened)
	if wasReplaced(err) {
		return order, errScanAgain
	}
	return order, err
}

// wasReplaced reports whether the simulator refused an action because the provider had cancelled that Freja order.
func wasReplaced(err error) bool {
	return err != nil && strings.Contains(err.Error(), "already RP_CANCELED")
}

// aboutToExpire reports whether a QR code is from the last seconds of a BankID order.
// Such a code reads bankid.TOKEN.SECONDS.MAC, where SECONDS is the order's age.
func aboutToExpire(qrText string) bool {
	fields := strings.Split(qrText, ".")
	if len(fields) != 4 || fields[0] != "bankid" {
		return false
	}
	age, err := time.ParseDuration(fields[2] + "s")
	return err == nil && age >= orderLife-4*time.Second
}

func (p *person) readQRCode() (string, error) {
	status := p.screen.Load()
	if status == nil {
		return "", errScanAgain
	}
	image, err := png.Decode(base64.NewDecoder(base64.StdEncoding, bytes.NewReader(qrImageIn(*status))))
	if err != nil {
		return "", err
	}
	return qr.Decode(image)
}

// qrImageIn returns the base64 of the QR code in a status response, if it has one. That costs less than decoding the JSON.
func qrImageIn(status []byte) []byte {
	_, rest, _ := bytes.Cut(status, []byte(`"qr":"data:image/png;base64,`))
	encoded, _, _ := bytes.Cut(rest, []byte(`"`))
	return encoded
}
