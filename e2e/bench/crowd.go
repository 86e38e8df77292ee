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
	"strings"
	"sync"
	"sync/atomic"
	"time"

	qr "github.com/piglig/go-qr"
	"golang.org/x/oauth2"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
)

// orderLife is how long a BankID order waits to be scanned.
const orderLife = 30 * time.Second

// timeInApp is the least time from the scan to the approval.
const timeInApp = 3 * time.Second

// proxyConnections is how many idle connections the guide's nginx keeps.
const proxyConnections = 256

var (
	errTurnedAway = errors.New("turned away")
	// errScanAgain is no fault of the picture's.
	errScanAgain = errors.New("there is no order to scan just now")
)

// A reach is how people are connected to the replica.
type reach string

const (
	proxied reach = "shared"
	direct  reach = "one each"
	secure  reach = "one each, with TLS and HTTP/2"
)

// A crowd is people at the QR page of one replica. Each asks once a second, as the page's script does.
type crowd struct {
	*harness.World
	*driver
	reach  reach
	shared *lines
	ctx    context.Context
	leave  context.CancelFunc
	people sync.WaitGroup
	// present holds everyone who waits and has not been told to approve, the longest waiting first.
	present chan *person
	// figures is replaced for each stretch that is measured.
	figures atomic.Pointer[figures]
}

// figures holds the times of status requests, between one QR code and the next,
// from approval to the redirect, and until a newcomer is let in or turned away.
type figures struct {
	polls, gaps, redirects, admitted, turnedAway timings
	// repeats counts the answers with the same picture as the one before, and stale the scans refused for their age.
	repeats, stale atomic.Int64
}

type person struct {
	trial
	browser *http.Client
	page    string
	// request asks for the status.
	request []byte
	// answer is the last one to a status request.
	answer  atomic.Pointer[[]byte]
	scanned atomic.Bool
	// approved is when the app was done.
	approved atomic.Pointer[time.Time]
	done     chan struct{}
}

func (r *run) newCrowd(w *harness.World, method string, how reach) *crowd {
	if how == secure {
		certificate, _ := w.ServeTLS()
		r.roots.AddCert(certificate)
	}
	w.Clients = harness.Client("waiting", "methods: ["+method+"]")
	w.Replica.Start()
	c := &crowd{World: w, reach: how, driver: r.newDriver(w.Issuer, "waiting"), present: make(chan *person, 100_000)}
	c.shared = &lines{address: strings.TrimPrefix(w.URL, "http://"), maxIdle: proxyConnections}
	c.ctx, c.leave = context.WithCancel(context.Background())
	c.figures.Store(&figures{})
	return c
}

// warmUp makes one whole login, since a simulator makes its signing keys at its first approval.
func (c *crowd) warmUp() {
	c.arrive()
	c.approve()
	c.figures.Store(&figures{})
}

func (c *crowd) disperse() {
	c.leave()
	c.people.Wait()
	c.shared.close()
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

// arrive takes a newcomer to the QR page, and leaves them waiting there.
func (c *crowd) arrive() {
	p := &person{trial: c.newTrial(), browser: c.newBrowser(), done: make(chan struct{})}
	began, f := time.Now(), c.figures.Load()
	switch err := p.open(); {
	case errors.Is(err, errTurnedAway):
		f.turnedAway.add(time.Since(began), nil)
	case err != nil:
		f.admitted.add(0, err)
	default:
		f.admitted.add(time.Since(began), nil)
		c.present <- p
		c.people.Go(func() {
			defer close(p.done)
			c.wait(p)
		})
	}
}

func (p *person) open() error {
	body, page, err := fetch(p.browser, p.address, nil)
	switch {
	case err != nil && bytes.Contains(body, []byte(`data-notice="busy"`)) && bytes.Contains(body, []byte("error=temporarily_unavailable")):
		return errTurnedAway
	case page == nil:
		return errors.Join(err, errors.New("the request led to no login"))
	}
	p.page = page.String()
	if _, _, err = fetch(p.browser, p.page, nil); err == nil {
		p.request, err = wireRequest(p.browser, p.page+"/status")
	}
	return err
}

// connect returns how a person's page asks for the status.
func (c *crowd) connect(p *person) (ask func() ([]byte, error), hangUp func()) {
	switch c.reach {
	case direct:
		own := &lines{address: c.shared.address, maxIdle: 1}
		return func() ([]byte, error) { return own.send(p.request) }, own.close
	case secure:
		own := c.transport.Clone()
		p.browser.Transport = own
		return func() ([]byte, error) {
			body, _, err := fetch(p.browser, p.page+"/status", nil)
			return body, err
		}, own.CloseIdleConnections
	default:
		return func() ([]byte, error) { return c.shared.send(p.request) }, func() {}
	}
}

// wait polls until the login is finished, or the crowd leaves.
func (c *crowd) wait(p *person) {
	ask, hangUp := c.connect(p)
	// A browser keeps its connection after the login.
	context.AfterFunc(c.ctx, hangUp)
	// Arrivals come at an even pace, and pages that kept to it would ask in bursts.
	time.Sleep(rand.N(time.Second))
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for shown := time.Now(); c.ctx.Err() == nil; <-ticker.C {
		asked := time.Now()
		body, err := ask()
		f := c.figures.Load()
		switch {
		case err != nil:
		case bytes.Contains(body, []byte(`"state":"reload"`)):
			f.polls.add(time.Since(asked), nil)
			c.finish(p)
			return
		case bytes.Contains(body, []byte(`"qr":"data:image/png`)):
			f.gaps.add(time.Since(shown), nil)
			if last := p.answer.Swap(&body); last != nil && bytes.Equal(pictureIn(*last), pictureIn(body)) {
				f.repeats.Add(1)
			}
			shown = time.Now()
		case !p.scanned.Load():
			err = fmt.Errorf("the status has no QR code: %.200s", body)
		}
		f.polls.add(time.Since(asked), err)
	}
}

// finish follows the redirect, and redeems its code.
func (c *crowd) finish(p *person) {
	to, err := follow(p.browser, p.page, nil)
	redirected := time.Now()
	if err == nil {
		var tokens *oauth2.Token
		if tokens, err = c.oauth.Exchange(c.driver.ctx, to.Query().Get("code"), oauth2.VerifierOption(p.verifier)); err == nil {
			err = c.verify(p.trial, idTokenOf(tokens))
		}
	}
	approved := p.approved.Load()
	if approved == nil {
		approved, err = &redirected, errors.Join(err, errors.New("a login ended that nobody approved"))
	}
	c.figures.Load().redirects.add(redirected.Sub(*approved), err)
}

// approve has whoever has waited longest scan the code on their screen and approve, and waits for their login to end.
func (c *crowd) approve() {
	var p *person
	select {
	case p = <-c.present:
	default:
		c.figures.Load().redirects.add(0, errors.New("nobody is left to approve"))
		return
	}
	order, err := c.scan(p)
	for tries := 1; errors.Is(err, errScanAgain) && tries < 10; tries++ {
		time.Sleep(time.Second)
		order, err = c.scan(p)
	}
	if err == nil {
		time.Sleep(timeInApp + rand.N(2*time.Second))
		p.approved.Store(new(time.Now()))
		_, err = c.Sim.Control.Act(c.ctx, control.Action{Do: control.Approve, ID: order.ID, Service: order.Service})
	}
	if err == nil {
		select {
		case <-p.done:
			return
		case <-time.After(time.Minute):
			err = errors.New("the page never went on")
		}
	}
	c.figures.Load().redirects.add(0, fmt.Errorf("approving: %w", err))
}

// approveAll lets everyone who is present finish. Only so many are in the app at once, since each
// approval costs the simulator two signatures, and it would be the first to stop answering.
func (c *crowd) approveAll() {
	const inApp = 200
	places := make(chan struct{}, inApp)
	paced(len(c.present), inApp/int(timeInApp.Seconds()+1), func() {
		places <- struct{}{}
		c.approve()
		<-places
	})
}

// scan sets the order's stage by hand: the test people are few, and none may have two orders open at once.
func (c *crowd) scan(p *person) (control.Order, error) {
	text, err := p.codeOnScreen()
	if err != nil {
		return control.Order{}, err
	}
	// This sets nothing, but the simulator checks that the code is fresh.
	order, err := c.Sim.Control.Act(c.ctx, control.Action{Do: control.Set, QR: text})
	action := control.Action{Do: control.Set, ID: order.ID, Service: order.Service, Status: "DELIVERED_TO_MOBILE"}
	switch bankID := order.Service == control.BankID; {
	case err != nil && strings.Contains(err.Error(), "the QR code is stale"):
		c.figures.Load().stale.Add(1)
		return order, errors.Join(errScanAgain, err)
	case err != nil:
		return order, err
	case !order.Pending || bankID && time.Since(order.Created) > orderLife-2*time.Second:
		return order, errScanAgain
	case bankID:
		action.Status, action.HintCode = "", "userSign"
	}
	p.scanned.Store(true)
	return c.Sim.Control.Act(c.ctx, action)
}

func (p *person) codeOnScreen() (string, error) {
	answer := p.answer.Load()
	if answer == nil {
		return "", errScanAgain
	}
	picture, err := png.Decode(base64.NewDecoder(base64.StdEncoding, bytes.NewReader(pictureIn(*answer))))
	if err != nil {
		return "", err
	}
	return qr.Decode(picture)
}

// pictureIn returns the base64 of a status answer's QR code, at less cost than decoding the JSON.
func pictureIn(answer []byte) []byte {
	_, rest, _ := bytes.Cut(answer, []byte(`"qr":"data:image/png;base64,`))
	encoded, _, _ := bytes.Cut(rest, []byte(`"`))
	return encoded
}
