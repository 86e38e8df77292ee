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
	"portvakt/internal/simulator/random"
)

const (
	startLimit  = 30 * time.Second // for the app to open a headless session
	finishLimit = 3 * time.Minute  // for the person to answer it

	statusCreated   = "CREATED"
	statusWaiting   = "WAITING_FOR_USER"
	statusSuccess   = "SUCCESS"
	statusAbort     = "ABORT"
	statusCancelled = "CANCELLED"
	statusError     = "ERROR"
	statusExpired   = "EXPIRED"

	sbidOutstanding = "OUTSTANDING_TRANSACTION"
	sbidUserSign    = "USER_SIGN"

	// A session is stored under its id, and also under its message id and tokens. These prefixes keep those keys
	// from being accepted as a session id.
	byMessage   = "message:"
	byAutoStart = "autostart:"
	byQR        = "qr:"
)

// A session is one login. Server.mu guards it.
type session struct {
	id       string
	request  request
	raw      []byte
	created  time.Time
	lifetime time.Duration
	people   people.List

	messageID, page              string // redirect flow
	autoStart, qrToken, qrSecret string // headless flow

	status, sbidStatus, errorCode string
	opened                        time.Time // zero until the app has the order
	number                        string    // the prefilled identity number, or that of the person who opened it
	provider, deviceIP, loa       string
	subject                       *subject
}

func newSession(req request, raw []byte, baseURL string, now time.Time) *session {
	sess := &session{
		id: random.NewUUID(), request: req, raw: raw, created: now,
		lifetime: time.Duration(max(cmp.Or(req.Lifetime, 1200), 300)) * time.Second,
		status:   statusCreated, number: req.Prefilled["nin"],
	}
	if !req.headless() {
		sess.messageID = random.NewUUID()
		sess.page = baseURL + loginPath + "?messageId=" + sess.messageID
		return sess
	}
	sess.provider = sbid
	if !req.phone() {
		sess.autoStart = random.NewUUID()
	}
	if req.kind() == flowQR {
		sess.qrToken = random.NewUUID()
		sess.qrSecret = random.NewUUID()
	}
	return sess
}

// keys returns every key that the session is stored under.
func (sess *session) keys() []string {
	keys := []string{sess.id}
	for prefix, key := range map[string]string{byMessage: sess.messageID, byAutoStart: sess.autoStart, byQR: sess.qrToken} {
		if key != "" {
			keys = append(keys, prefix+key)
		}
	}
	return keys
}

// retention returns how long the session is stored: until a few minutes after its last time limit, so that the
// result can be fetched.
func (sess *session) retention() time.Duration {
	if sess.request.headless() {
		return 10 * time.Minute
	}
	return sess.lifetime + 5*time.Minute
}

// deadline returns when the session ends if nothing more happens, and the error code that it then gets.
func (sess *session) deadline() (deadline time.Time, code string) {
	switch {
	case !sess.request.headless():
		return sess.created.Add(sess.lifetime), ""
	case !sess.opened.IsZero():
		return sess.opened.Add(finishLimit), codeTimeout
	case sess.request.phone():
		return sess.created.Add(finishLimit), codeTimeout
	default:
		return sess.created.Add(startLimit), codeStartFailed
	}
}

// pending reports whether the session is still open. If its deadline has passed, it first ends the session.
func (sess *session) pending(now time.Time) bool {
	if sess.status != statusCreated && sess.status != statusWaiting {
		return false
	}
	if deadline, _ := sess.deadline(); !now.Before(deadline) {
		sess.expire()
		return false
	}
	return true
}

// expire ends the session as if its deadline had passed.
func (sess *session) expire() {
	// According to the guide, a redirect login that was begun but not completed ends as ERROR. The guide names no
	// code for it.
	if _, code := sess.deadline(); code != "" || sess.status == statusWaiting {
		sess.fail(code)
		return
	}
	sess.status = statusExpired
}

func (sess *session) fail(code string) {
	sess.status = statusError
	sess.errorCode = code
}

func providerOf(p people.Person) string {
	return map[string]string{"SE": sbid, "NO": nbid, "DK": mitid, "FI": ftn}[p.Country]
}

// checkPerson returns an error that says why p cannot complete the session, or nil if they can.
func (sess *session) checkPerson(p people.Person) error {
	if !slices.Contains(sess.request.providers(), providerOf(p)) {
		return fmt.Errorf("%s has none of the eIDs %v", p.Name(), sess.request.providers())
	}
	if sess.number != "" && sess.number != p.Number {
		return errors.New("the login is for someone else")
	}
	return nil
}

// candidates returns the test people who can complete the session.
func (sess *session) candidates() []people.Person {
	return sess.people.Where(func(p people.Person) bool { return sess.checkPerson(p) == nil })
}

// callbacks returns the request's callback URLs, with the parameters that Signicat adds to them.
func (sess *session) callbacks() callbacks {
	if sess.request.headless() {
		return callbacks{}
	}
	params := url.Values{"sessionId": {sess.id}}
	if ref := sess.request.ExternalReference; ref != "" {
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
	c := sess.request.Callbacks
	return callbacks{Success: extend(c.Success), Abort: extend(c.Abort), Error: extend(c.Error)}
}

// view describes the session for the control API.
func (sess *session) view(now time.Time) control.Order {
	pending := sess.pending(now)
	q := &sess.request
	v := control.Order{
		ID: sess.id, Service: control.Signicat, Created: sess.created, Flow: q.kind(), Page: sess.page,
		Pending: pending, Status: sess.status, ErrorCode: sess.errorCode,
		Identifier: q.Prefilled["nin"], Attributes: q.Attributes, Level: q.LoA,
		EndUserIP: q.Parameters["sbid_end_user_ip"], Parameters: q.Parameters, Request: sess.raw,
	}
	v.Intention, _ = q.intention()
	if p, err := sess.people.Find(sess.number); err == nil {
		v.Person = p.ID
	}
	if !pending {
		return v
	}
	v.SbidStatus = sess.sbidStatus
	v.QR = sess.qrData(now)
	if sess.autoStart != "" {
		v.Link = "bankid:///?autostarttoken=" + sess.autoStart + "&redirect=null"
	}
	for _, p := range sess.candidates() {
		v.Candidates = append(v.Candidates, p.ID)
	}
	return v
}
