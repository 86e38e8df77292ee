package signicatsim

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/expiring"
)

// scannerIP is the address of the phone that scans a QR code, which is a different device from the browser's.
const scannerIP = "192.0.2.10"

// Orders lists the sessions, newest first.
func (s *Server) Orders(pendingOnly bool) []control.Order {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.env.Now()
	var orders []control.Order
	for sess := range s.sessions.NewestFirst(now) {
		if !pendingOnly || sess.pending(now) {
			orders = append(orders, sess.view(now))
		}
	}
	return orders
}

// Reset drops every session. Tokens stay valid.
func (s *Server) Reset() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sessions = expiring.Store[*session]{}
	clear(s.latest)
}

// Act applies an action to the session that it selects, as the BankID app or the passing of time would. It
// returns control.ErrNoOrder if there is no such session.
func (s *Server) Act(a control.Action) (control.Order, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.env.Now()
	sess, ok := s.sessions.Get(now, storeKey(a))
	if !ok {
		return control.Order{}, control.ErrNoOrder
	}
	if err := s.apply(sess, a, now); err != nil {
		return control.Order{}, err
	}
	return sess.view(now), nil
}

// storeKey returns the key in Server.sessions of the session that an action selects by QR code, app link or ID.
func storeKey(a control.Action) string {
	if a.QR != "" {
		token, _ := parseQRText(a.QR)
		return byQR + token
	}
	if a.Link != "" {
		return byAutoStart + autoStartTokenIn(a.Link)
	}
	return a.ID
}

// autoStartTokenIn returns the autostart token in a link that opens the BankID app, or "" if the link is
// invalid. If the link has a redirect parameter, that must come last.
func autoStartTokenIn(link string) string {
	base, query, _ := strings.Cut(link, "?")
	params, err := url.ParseQuery(query)
	last := query[strings.LastIndex(query, "&")+1:]
	opensApp := base == "bankid:///" || base == "https://app.bankid.com/"
	redirectNotLast := params.Has("redirect") && !strings.HasPrefix(last, "redirect=")
	if err != nil || !opensApp || redirectNotLast {
		return ""
	}
	return params.Get("autostarttoken")
}

// apply carries out an action on a session. The caller must hold s.mu.
func (s *Server) apply(sess *session, a control.Action, now time.Time) error {
	if !sess.pending(now) && a.Do != control.Set && a.Do != control.Forget {
		return fmt.Errorf("the login is already %s", strings.TrimSpace(sess.status+" "+sess.errorCode))
	}
	if a.QR != "" {
		if err := sess.checkQRText(a.QR, now, cmp.Or(s.env.Behaviour().QRSeconds, defaultQRSeconds)); err != nil {
			return err
		}
		sess.deviceIP = cmp.Or(sess.deviceIP, scannerIP)
	}
	sess.deviceIP = cmp.Or(a.DeviceIP, sess.deviceIP)

	switch a.Do {
	case control.Open, control.Approve:
		return s.open(sess, a, now)
	case control.Decline:
		sess.status = statusAbort
	case control.Fail:
		sess.fail(cmp.Or(a.ErrorCode, codeUnknown))
		if a.ErrorCode == control.None {
			sess.errorCode = ""
		}
	case control.Set:
		sess.status = cmp.Or(a.Status, sess.status)
		sess.sbidStatus = cmp.Or(a.SbidStatus, sess.sbidStatus)
		sess.errorCode = a.ErrorCode
		if sess.sbidStatus == "STARTED" || sess.sbidStatus == sbidUserSign {
			sess.opened = now
		}
	case control.Expire:
		sess.expire()
	case control.Forget:
		sess.status = statusExpired
		s.sessions.Expire(sess.id)
	}
	return nil
}

// open shows the order in a person's app, and approves it if the action says so.
func (s *Server) open(sess *session, a control.Action, now time.Time) error {
	key := a.Person
	if candidates := sess.candidates(); key == "" && len(candidates) > 0 {
		key = candidates[0].ID
	}
	p, err := sess.people.Find(cmp.Or(key, sess.number))
	if err != nil {
		return fmt.Errorf("open the login: %w", err)
	}
	if err := sess.checkPerson(p); err != nil && !a.Force {
		return err
	}
	if p.Number != "" && !s.assignToPerson(sess, p.Number) {
		return errors.New("the person already had an order, and both are cancelled")
	}
	sess.status = statusWaiting
	sess.number = p.Number
	sess.provider = cmp.Or(providerOf(p), sbid)
	if sess.opened.IsZero() {
		sess.opened = now
	}
	if sess.request.headless() {
		sess.sbidStatus = sbidUserSign
	}
	if a.Do == control.Approve {
		sess.loa = sess.levelReached(a.Level)
		sess.status = statusSuccess
		sess.subject = sess.subjectFor(p, now)
	}
	return nil
}
