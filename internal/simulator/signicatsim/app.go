package signicatsim

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/rig"
)

// scannerIP is where a QR code is scanned from: another device than the browser.
const scannerIP = "192.0.2.10"

// Orders lists the sessions, newest first.
func (s *Server) Orders(pendingOnly bool) []control.Order {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.rig.Now()
	var orders []control.Order
	for n := range s.sessions.Newest(now) {
		if !pendingOnly || n.pending(now) {
			orders = append(orders, n.view(now))
		}
	}
	return orders
}

// Reset drops every session. Tokens stay valid.
func (s *Server) Reset() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sessions = rig.Ledger[*session]{}
	clear(s.latest)
}

// Act plays the BankID app, or the passing of time.
func (s *Server) Act(a control.Action) (control.Order, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.rig.Now()
	n, ok := s.sessions.Get(now, keyFor(a))
	if !ok {
		return control.Order{}, control.ErrNoOrder
	}
	if err := s.apply(n, a, now); err != nil {
		return control.Order{}, err
	}
	return n.view(now), nil
}

func keyFor(a control.Action) string {
	if a.QR != "" {
		token, _ := parseFrame(a.QR)
		return byQR + token
	}
	if a.Link != "" {
		return byAutoStart + autoStartTokenIn(a.Link)
	}
	return a.ID
}

// autoStartTokenIn reads a launch link, where redirect must come last.
func autoStartTokenIn(link string) string {
	base, query, _ := strings.Cut(link, "?")
	params, err := url.ParseQuery(query)
	last := query[strings.LastIndex(query, "&")+1:]
	if err != nil || (base != "bankid:///" && base != "https://app.bankid.com/") ||
		(params.Has("redirect") && !strings.HasPrefix(last, "redirect=")) {
		return ""
	}
	return params.Get("autostarttoken")
}

func (s *Server) apply(n *session, a control.Action, now time.Time) error {
	if !n.pending(now) && a.Do != control.Set && a.Do != control.Forget {
		return fmt.Errorf("the login is already %s", strings.TrimSpace(n.status+" "+n.errorCode))
	}
	if a.QR != "" {
		if err := n.checkFrame(a.QR, now, cmp.Or(s.rig.Behaviour().QRSeconds, defaultQRSeconds)); err != nil {
			return err
		}
		n.deviceIP = cmp.Or(n.deviceIP, scannerIP)
	}
	n.deviceIP = cmp.Or(a.DeviceIP, n.deviceIP)

	switch a.Do {
	case control.Open, control.Approve:
		return s.open(n, a, now)
	case control.Decline:
		n.status = statusAbort
	case control.Fail:
		if n.fail(cmp.Or(a.ErrorCode, codeUnknown)); a.ErrorCode == control.None {
			n.errorCode = ""
		}
	case control.Set:
		n.status, n.sbidStatus, n.errorCode = cmp.Or(a.Status, n.status), cmp.Or(a.SbidStatus, n.sbidStatus), a.ErrorCode
		if n.sbidStatus == "STARTED" || n.sbidStatus == sbidUserSign {
			n.opened = now
		}
	case control.Expire:
		n.expire()
	case control.Forget:
		n.status = statusExpired
		s.sessions.Forget(n.id)
	}
	return nil
}

// open shows the order in a person's app, and approves it if the action says so.
func (s *Server) open(n *session, a control.Action, now time.Time) error {
	key := a.Person
	if candidates := n.candidates(); key == "" && len(candidates) > 0 {
		key = candidates[0].ID
	}
	p, err := n.people.Find(cmp.Or(key, n.number))
	if err != nil {
		return fmt.Errorf("open the login: %w", err)
	}
	if err := n.admits(p); err != nil && !a.Force {
		return err
	}
	if p.Number != "" && !s.claim(n, p.Number) {
		return errors.New("the person already had an order, and both are cancelled")
	}
	n.status, n.number, n.provider = statusWaiting, p.Number, cmp.Or(providerOf(p), sbid)
	if n.opened.IsZero() {
		n.opened = now
	}
	if n.request.headless() {
		n.sbidStatus = sbidUserSign
	}
	if a.Do == control.Approve {
		n.loa = n.levelReached(a.Level)
		n.status, n.subject = statusSuccess, n.describe(p, now)
	}
	return nil
}
