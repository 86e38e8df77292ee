package signicatsim

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"time"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/people"
	"portvakt/internal/simulator/rig"
)

const (
	startLimit  = 30 * time.Second
	finishLimit = 3 * time.Minute

	statusCreated   = "CREATED"
	statusWaiting   = "WAITING_FOR_USER"
	statusSuccess   = "SUCCESS"
	statusAbort     = "ABORT"
	statusCancelled = "CANCELLED"
	statusError     = "ERROR"
	statusExpired   = "EXPIRED"

	sbidOutstanding = "OUTSTANDING_TRANSACTION"
	sbidUserSign    = "USER_SIGN"

	// Prefixes keep a session's other keys from passing for its id.
	byMessage   = "message:"
	byAutoStart = "autostart:"
	byQR        = "qr:"
)

// session is one login. The server's lock guards it.
type session struct {
	id      string
	request request
	raw     []byte
	created time.Time
	life    time.Duration
	people  people.List

	messageID, page              string // redirect flow
	autoStart, qrToken, qrSecret string // headless flow

	status, sbidStatus, errorCode string
	opened                        time.Time // zero until the app has the order
	number                        string    // prefilled, or of whoever opened it
	provider, deviceIP, loa       string
	subject                       *subject
}

func newSession(req request, raw []byte, baseURL string, now time.Time) *session {
	n := &session{
		id: rig.NewUUID(), request: req, raw: raw, created: now,
		life:   time.Duration(max(cmp.Or(req.Lifetime, 1200), 300)) * time.Second,
		status: statusCreated, number: req.Prefilled["nin"],
	}
	if !req.headless() {
		n.messageID = rig.NewUUID()
		n.page = baseURL + loginPath + "?messageId=" + n.messageID
		return n
	}
	n.provider = sbid
	if !req.phone() {
		n.autoStart = rig.NewUUID()
	}
	if req.kind() == flowQR {
		n.qrToken, n.qrSecret = rig.NewUUID(), rig.NewUUID()
	}
	return n
}

func (n *session) keys() []string {
	keys := []string{n.id}
	for prefix, key := range map[string]string{byMessage: n.messageID, byAutoStart: n.autoStart, byQR: n.qrToken} {
		if key != "" {
			keys = append(keys, prefix+key)
		}
	}
	return keys
}

// keepFor leaves some minutes to fetch the result after the last time limit.
func (n *session) keepFor() time.Duration {
	if n.request.headless() {
		return 10 * time.Minute
	}
	return n.life + 5*time.Minute
}

// limit is the time limit that now applies, and the error that it ends in.
func (n *session) limit() (deadline time.Time, code string) {
	switch {
	case !n.request.headless():
		return n.created.Add(n.life), ""
	case !n.opened.IsZero():
		return n.opened.Add(finishLimit), codeTimeout
	case n.request.phone():
		return n.created.Add(finishLimit), codeTimeout
	default:
		return n.created.Add(startLimit), codeStartFailed
	}
}

// pending applies the time limit, and reports whether the session is still open.
func (n *session) pending(now time.Time) bool {
	if n.status != statusCreated && n.status != statusWaiting {
		return false
	}
	if deadline, _ := n.limit(); !now.Before(deadline) {
		n.expire()
		return false
	}
	return true
}

func (n *session) expire() {
	// The guide gives a redirect that was begun and not completed as ERROR, and names no code.
	if _, code := n.limit(); code != "" || n.status == statusWaiting {
		n.fail(code)
		return
	}
	n.status = statusExpired
}

func (n *session) fail(code string) { n.status, n.errorCode = statusError, code }

func providerOf(p people.Person) string {
	return map[string]string{"SE": sbid, "NO": nbid, "DK": mitid, "FI": ftn}[p.Country]
}

// admits says why a person cannot complete the session.
func (n *session) admits(p people.Person) error {
	if !slices.Contains(n.request.providers(), providerOf(p)) {
		return fmt.Errorf("%s has none of the eIDs %v", p.Name(), n.request.providers())
	}
	if n.number != "" && n.number != p.Number {
		return errors.New("the login is for someone else")
	}
	return nil
}

func (n *session) candidates() []people.Person {
	return n.people.Where(func(p people.Person) bool { return n.admits(p) == nil })
}

func (n *session) callbacks() callbacks {
	if n.request.headless() {
		return callbacks{}
	}
	params := url.Values{"sessionId": {n.id}}
	if ref := n.request.ExternalReference; ref != "" {
		params.Set("externalReference", ref)
	}
	extend := func(link string) string {
		u, _ := url.Parse(link) // validate has parsed it.
		if u.RawQuery != "" {
			u.RawQuery += "&"
		}
		u.RawQuery += params.Encode()
		return u.String()
	}
	c := n.request.Callbacks
	return callbacks{Success: extend(c.Success), Abort: extend(c.Abort), Error: extend(c.Error)}
}

func (n *session) view(now time.Time) control.Order {
	pending := n.pending(now)
	q := &n.request
	v := control.Order{
		ID: n.id, Service: control.Signicat, Created: n.created, Flow: q.kind(), Page: n.page,
		Pending: pending, Status: n.status, ErrorCode: n.errorCode,
		Identifier: q.Prefilled["nin"], Attributes: q.Attributes, Level: q.LoA,
		EndUserIP: q.Parameters["sbid_end_user_ip"], Parameters: q.Parameters, Request: n.raw,
	}
	v.Intention, _ = q.intention()
	if p, err := n.people.Find(n.number); err == nil {
		v.Person = p.ID
	}
	if !pending {
		return v
	}
	v.SbidStatus, v.QR = n.sbidStatus, n.qrData(now)
	if n.autoStart != "" {
		v.Link = "bankid:///?autostarttoken=" + n.autoStart + "&redirect=null"
	}
	for _, p := range n.candidates() {
		v.Candidates = append(v.Candidates, p.ID)
	}
	return v
}
