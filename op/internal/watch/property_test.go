package watch

import (
	"context"
	"errors"
	"flag"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"portvakt/internal/audit"
	"portvakt/internal/oauth"
	"portvakt/internal/seal"
	"portvakt/internal/testonly/assert"
	"portvakt/op/internal/login"
	"portvakt/op/internal/millis"
	"portvakt/op/internal/session"
	"portvakt/storage"
	"portvakt/upstream"
)

// TestNoApprovalIsLost takes random steps for a person, their browser, the replicas and the clock.
//
// The fake services check each call as it is made: see checkPoll, checkCancel and Start.
// checkSave checks each write of a login, and checkEnd what is left when all is over.
// Run it with -rapid.seed and -rapid.checks to search further.
func TestNoApprovalIsLost(t *testing.T) {
	isDefaultRun := flag.Lookup("rapid.seed").Value.String() == "0" && flag.Lookup("rapid.checks").Value.String() == "100"
	if isDefaultRun {
		assert.Check(t, flag.Set("rapid.seed", "1"))
		checks := "60"
		if hasRaceDetector() {
			checks = "10"
		}
		assert.Check(t, flag.Set("rapid.checks", checks))
	}
	t.Parallel()
	installation()
	reached := map[string]int{}
	rapid.Check(t, func(t *rapid.T) {
		rapid.SyncTest(t, func(t *rapid.T) {
			s := newScenario(t, reached)
			defer s.close()
			for range 60 {
				s.step()
				pass(pick(t, "pause", 300*time.Millisecond, 0, 20*time.Millisecond, 1100*time.Millisecond, 2*time.Second))
			}
			s.runToEnd()
			s.checkEnd()
		})
	})
	for _, state := range slices.Sorted(maps.Keys(reached)) {
		t.Logf("%5d %s", reached[state], state)
	}
	isFullRun := isDefaultRun && !testing.Short() && !hasRaceDetector()
	for _, state := range []string{
		"phase redeemed", "phase revoked", "phase refused", "tokens by CIBA", "renewal", "failover", "adoption", "late approval",
		"record undelivered", "record wrong_person", "approval beats leave", "approval loses to cancel",
		"action yield", "action renew_link", lostInCrash,
	} {
		if isFullRun && !t.Failed() && reached[state] == 0 {
			t.Errorf("no run reached: %s", state)
		}
	}
}

func pick[T any](t *rapid.T, what string, among ...T) T {
	// rapid favours small numbers, which would leave the end of a long list almost untried.
	n := rapid.Uint32().Draw(t, what)
	choice := among[int(seal.Hash(what, string(rune(n%50000)))[0])%len(among)]
	t.Logf("%s %s: %v", time.Now().Format("04:05.000"), what, choice)
	return choice
}

// A scenario is one run of the property test.
type scenario struct {
	*world
	t       *rapid.T
	running [2]*replica
	// tabs holds the ids of the logins that the browser has open. authReqID is that of the latest backchannel login.
	tabs      [2]string
	authReqID string
	// outageBudget bounds all outages together, since BankID keeps a result for only three minutes.
	outageBudget time.Duration

	// The world's lock guards the rest.
	reached map[string]int
	// codes holds the codes that each login has given, and handoffs the secret that its approval needs.
	codes     map[string][]string
	handoffs  map[string]string
	loggedOut bool
	// doomed holds the orders whose approval, if they have one, no replica can store any more.
	doomed map[*order]string
}

func newScenario(t *rapid.T, reached map[string]int) *scenario {
	s := &scenario{
		world: newWorld(t), t: t, reached: reached, outageBudget: 130 * time.Second,
		codes: map[string][]string{}, handoffs: map[string]string{}, doomed: map[*order]string{},
	}
	s.loginLifetime = pick(t, "login lifetime", 10*time.Minute, 10*time.Minute, 40*time.Second)
	s.fallbacks = map[string]string{bankID: pick(t, "fallback", signicat, redirecting)}
	s.latency = pick(t, "latency", 0, 100*time.Millisecond, 600*time.Millisecond)
	s.outagesHang = pick(t, "outages hang", false, false, true)
	s.onSave = s.checkSave
	for i := range s.running {
		s.running[i] = s.startReplica()
	}
	return s
}

func (s *scenario) record(id string) (record *login.Record) {
	s.locked(func() { record = s.stored[id] })
	return record
}

func (s *scenario) step() {
	at := pick(s.t, "replica", 0, 1)
	switch pick(s.t, "who acts", "browser", "browser", "browser", "browser", "browser", "browser", "client", "fault") {
	case "browser":
		s.browserStep(s.running[at], pick(s.t, "tab", 0, 0, 0, 1))
	case "client":
		s.backchannelStep(s.running[at])
	case "fault":
		s.fault(at)
	}
}

func (s *scenario) fault(at int) {
	r := s.running[at]
	switch pick(s.t, "fault", "crash", "stop", "database", "whole database", "lost answer", "outage", "outage", "time") {
	case "crash":
		s.crash(at)
	case "stop":
		// A replica that stops while it lacks the database is no better off than one that crashes.
		r.loseDatabase(0)
		s.running[at] = s.startReplica()
		r.stop()
		s.noteDeath(r)
	case "database":
		r.loseDatabase(s.spend(pick(s.t, "for", time.Second, 5*time.Second, 20*time.Second)))
	case "whole database":
		d := s.spend(pick(s.t, "for", time.Second, 10*time.Second))
		for _, r := range s.running {
			r.loseDatabase(d)
		}
	case "lost answer":
		r.loseNextAnswer()
	case "outage":
		method := bankID
		if record := s.record(s.tabs[0]); record != nil && record.Attempt != nil {
			method = record.Attempt.RouteID()
		}
		s.outage(method, s.spend(pick(s.t, "for", 3*time.Second, 20*time.Second, 70*time.Second)))
	case "time":
		pass(pick(s.t, "for", 10*time.Second, 31*time.Second, 61*time.Second))
		_ = r.logins.EndAbandoned(context.Background(), s.view) // it fails while the database does
	}
}

// crashAtFetch crashes the replica that is given an order's result, if one is within a few seconds.
func (s *scenario) crashAtFetch(state upstream.State) {
	for range 30 {
		pass(100 * time.Millisecond)
		at := -1
		s.locked(func() {
			if o := s.orderOf(state); o != nil {
				at = slices.Index(s.running[:], o.fetchedBy)
			}
		})
		if at >= 0 {
			s.crash(at)
			return
		}
	}
}

func (s *scenario) crash(at int) {
	s.running[at].crash()
	s.noteDeath(s.running[at])
	s.running[at] = s.startReplica()
}

func (s *scenario) spend(outage time.Duration) time.Duration {
	outage = min(outage, s.outageBudget)
	s.outageBudget -= outage
	return outage
}

// These are the only two ways in which an approval may be lost.
const (
	lostInCrash = "approval lost in a crash between fetching and storing it"
	// A replica that stops loses such an approval only if its last poll of the order fails.
	lostWithLeftOrder = "approval of a left order lost with the replica that followed it"
)

// noteDeath finds the orders whose approval ends with a replica that has just crashed or stopped.
func (s *scenario) noteDeath(r *replica) {
	// A call that is under way still reaches the service.
	died := time.Now()
	pass(s.latency)
	recorded := s.evidenceInRecords()
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, o := range s.orders {
		record := s.stored[o.loginID]
		isHeld := record != nil && record.Phase == login.Approved && record.Attempt.Identity.Evidence.Reference == o.id
		if record == nil || isHeld || recorded[o.id] > 0 {
			continue
		}
		// The answer was still on its way, or the replica lacked the database and had yet to try again.
		hadNoChanceToStore := died.Sub(o.fetched) <= s.latency/2 || died.Sub(r.offlineUntil) <= 250*time.Millisecond
		wasFollowing := !o.isSession() && !s.isCurrent(o) && o.caller == r
		endIsUnknown := o.fetchedBy == nil || hadNoChanceToStore
		switch {
		case r.crashed && o.fetchedBy == r && hadNoChanceToStore && o.givesResultOnce():
			s.doomed[o] = lostInCrash
		case wasFollowing && (r.crashed && endIsUnknown || o.lastPollFailed):
			s.doomed[o] = lostWithLeftOrder
		}
	}
}

// likelySteps has every step, and more often those that lead on from a phase.
func likelySteps(record *login.Record) []string {
	onward := map[login.Phase][]string{
		login.Choosing:   {"start"},
		login.Failed:     {"start"},
		login.Redirected: {"approve", "return", "return"},
		login.Waiting: {"ask", "wait", "scan", "approve", "approve and act", "approve and act",
			"approve and crash", "wait in an outage"},
		login.Approved: {"finish"},
		login.Issued:   {"redeem", "redeem", "reissue"},
		login.Redeemed: {"redeem", "new login"},
	}[record.Phase]
	if onward == nil {
		onward = []string{"new login"}
	}
	return append(slices.Repeat(onward, 24/len(onward)),
		"start", "choose", "cancel", "logout", "extend", "language", "renew link",
		"return", "finish", "wrong browser", "decline", "approve on cancel")
}

func (s *scenario) browserStep(r *replica, tab int) {
	id, step := s.tabs[tab], "new login"
	record := s.record(id)
	if record != nil {
		step = pick(s.t, "step", likelySteps(record)...)
	}
	switch step {
	case "new login":
		l := r.newLogin(newRequest())
		s.tabs[tab] = l.ID()
		s.checkError(l.Commit(context.Background()))
	case "scan", "approve", "decline", "approve on cancel":
		s.personStep(id, step)
	case "approve and act":
		s.personStep(id, pick(s.t, "when", "approve", "approve", "approve on cancel"))
		s.request(r, tab, pick(s.t, "action", "start", "choose", "cancel", "logout", "renew link"))
		if pick(s.t, "a fault cuts in", false, false, true) {
			pass(pick(s.t, "after", 50*time.Millisecond, 400*time.Millisecond, 800*time.Millisecond))
			s.fault(pick(s.t, "at replica", 0, 1))
		}
	case "approve and crash":
		s.personStep(id, "approve")
		s.crashAtFetch(record.Attempt.State)
	case "wait":
		pass(pick(s.t, "for", 19*time.Second, 19*time.Second, 32*time.Second))
		s.request(r, tab, pick(s.t, "then", "ask", "renew link"))
	case "wait in an outage":
		s.outage(record.Attempt.RouteID(), s.spend(16*time.Second))
		pass(11 * time.Second)
		s.request(r, tab, "ask")
	case "redeem", "reissue":
		s.codeStep(r, id, step)
	default:
		s.request(r, tab, step)
	}
}

// personStep acts in the app, on the login's latest order or on one that the login has left.
func (s *scenario) personStep(id, step string) {
	kind := pick(s.t, "approval", append(slices.Repeat([]approvalKind{acceptable}, 12), byOtherPerson, atLowLevel, withoutKey, highRisk)...)
	prefersOldest := pick(s.t, "oldest order", false, false, true)
	s.mu.Lock()
	defer s.mu.Unlock()
	shown := slices.DeleteFunc(slices.Clone(s.orders), func(o *order) bool { return o.loginID != id || !o.isPending() })
	if len(shown) == 0 {
		return
	}
	o := shown[len(shown)-1]
	if prefersOldest {
		o = shown[0]
	}
	switch step {
	case "scan":
		o.opened = true
	case "approve":
		o.end(kind, "")
	case "decline":
		o.end("", upstream.Cancelled)
	case "approve on cancel":
		o.approveOnCancel = true
	}
}

// request makes a browser's request in the background. It may be slow between loading the login and acting on it.
func (s *scenario) request(r *replica, tab int, step string) {
	id, otherTab := s.tabs[tab], s.tabs[1-tab]
	delay := pick(s.t, "delay", 0, 0, 0, 700*time.Millisecond)
	choice := login.Choice{Earlier: []string{otherTab}}
	if step == "start" {
		choice.Method = pick(s.t, "method", append([]string{bankID, bankID, bankID}, allMethods...)...)
		choice.SameDevice = pick(s.t, "same device", false, true)
	}
	isOwnBrowser := step != "return" && step != "finish" || pick(s.t, "own browser", true, true, false)
	s.requests.Go(func() {
		ctx, load := context.Background(), r.logins.Load
		if step == "ask" || step == "renew link" {
			ctx, load = pageContext(), r.logins.LoadKnown
		}
		l, err := load(ctx, s.view, id)
		if err == nil {
			time.Sleep(delay)
			err = s.take(ctx, r, l, step, choice, isOwnBrowser)
		}
		s.checkError(err)
	})
}

func (s *scenario) take(ctx context.Context, r *replica, l *login.Login, step string, choice login.Choice, isOwnBrowser bool) error {
	switch step {
	case "start":
		_, err := l.Start(ctx, choice)
		return err
	case "ask":
		err := l.PageIsWaiting(ctx)
		if err == nil && l.Phase == login.Waiting {
			l.Status()
		}
		return err
	case "choose":
		return l.Choose(ctx)
	case "cancel":
		return l.Refuse(ctx)
	case "logout":
		s.locked(func() { s.loggedOut = true })
		return r.logins.EndForLogout(ctx, s.view, l.ID())
	case "renew link":
		return l.RenewSpentLink(ctx)
	case "extend":
		return l.Extend(ctx)
	case "language":
		return l.SetLanguage(ctx, "en")
	case "wrong browser":
		if l.Phase != login.Approved || l.Attempt.Handoff == nil {
			return nil
		}
		return l.RejectWrongBrowser(ctx)
	case "return":
		return s.takeReturn(r, l, isOwnBrowser)
	}
	return s.takeFinish(r, l, isOwnBrowser)
}

func (s *scenario) takeReturn(r *replica, l *login.Login, isOwnBrowser bool) error {
	if isOwnBrowser {
		result, err := r.bringReturn(context.Background(), l, session.Browser{})
		if err == nil && l.Phase == login.Issued {
			s.noteCode(l.ID(), result.Code)
		}
		return err
	}
	return l.Return(context.Background(), upstream.Return{}, func(context.Context) error {
		secret := l.NewHandoffSecret()
		s.locked(func() { s.handoffs[string(l.Attempt.Handoff)] = secret })
		return nil
	})
}

func (s *scenario) takeFinish(r *replica, l *login.Login, hasHandoffSecret bool) error {
	var needed string
	if l.Attempt != nil {
		s.locked(func() { needed = s.handoffs[string(l.Attempt.Handoff)] })
	}
	proof := session.Browser{HandoffSecret: "another"}
	if hasHandoffSecret {
		proof.HandoffSecret = needed
	}
	result, err := r.finish(l, proof)
	if err != nil {
		return err
	}
	if needed != "" && !hasHandoffSecret {
		s.locked(func() { s.problem("a code was given to another browser than brought the approval") })
	}
	s.noteCode(l.ID(), result.Code)
	return nil
}

func (s *scenario) noteCode(id, code string) {
	s.locked(func() {
		if len(s.codes[id]) > 0 {
			s.problem("a login was finished twice")
		}
		s.codes[id] = append(s.codes[id], code)
	})
}

// codeStep replaces or redeems a code. It is skipped while the database fails, so that its result is certain.
func (s *scenario) codeStep(r *replica, id, step string) {
	var codes []string
	var isHealthy bool
	s.locked(func() {
		codes = s.codes[id]
		isHealthy = r.answersToLose == 0 && time.Now().After(r.offlineUntil)
	})
	if !isHealthy {
		return
	}
	if step == "reissue" || len(codes) == 0 {
		code, err := r.sessions.Reissue(context.Background(), r.load(id))
		s.checkError(err)
		if err == nil {
			s.locked(func() { s.codes[id] = append(codes, code) })
		}
		return
	}
	at := pick(s.t, "code", len(codes)-1, len(codes)-1, 0)
	record := s.record(id)
	isLive := at == len(codes)-1 && record.Phase == login.Issued && millis.Now() < record.Code.Expires
	tokens, err := r.redeem(codes[at])
	refusal, _ := oauth.ErrorIn(err)
	switch {
	case isLive && (err != nil || tokens.Grant.Subject != s.view.Vault.Subject(upstream.NumberKey(rightPerson), "")):
		s.t.Fatalf("a live code gives %+v, %v", tokens, err)
	case !isLive && (refusal == nil || refusal.Code != oauth.InvalidGrant):
		s.t.Fatalf("code %d of %d, of a login that is %s, gives %v", at+1, len(codes), record.Phase, err)
	}
}

func (s *scenario) backchannelStep(r *replica) {
	id := login.IDIn(s.authReqID)
	if record := s.record(id); record == nil || !record.Phase.Open() {
		var err error
		s.authReqID, err = r.beginBackchannel(pick(s.t, "wait", 20*time.Second, 100*time.Second))
		s.checkError(err)
		return
	}
	if step := pick(s.t, "step", "poll", "poll", "poll", "approve", "approve", "decline"); step != "poll" {
		s.personStep(id, step)
		return
	}
	authReqID := s.authReqID
	s.requests.Go(func() {
		_, err := r.grants.PollBackchannel(pageContext(), r.caller(), authReqID)
		s.checkError(err)
		if err == nil {
			s.noteCode(id, authReqID)
			s.locked(func() { s.reached["tokens by CIBA"]++ })
		}
	})
}

// checkError reports an error that a request should never meet.
func (s *scenario) checkError(err error) {
	if _, isRefusal := oauth.ErrorIn(err); err == nil || isRefusal {
		return
	}
	expected := []error{errDatabase, storage.ErrStale, login.ErrWrongPhase, login.ErrUnverified, login.ErrTryAgain}
	if !slices.ContainsFunc(expected, func(e error) bool { return errors.Is(err, e) }) {
		s.locked(func() { s.problem("a request failed: %v", err) })
	}
}

// checkSave checks one write of a login. The caller holds the lock.
func (s *scenario) checkSave(_ context.Context, by *replica, before, after *login.Record) {
	if before == nil {
		return
	}
	s.countStates(by, before, after)
	// This is apart from the login's own table of transitions, so that a wrong entry there is seen.
	closed := map[login.Phase][]login.Phase{
		login.Ended: {login.Refused}, login.Refused: {},
		login.Issued: {login.Redeemed, login.Revoked}, login.Redeemed: {login.Revoked}, login.Revoked: {},
	}
	next, isClosed := closed[before.Phase]
	if isClosed && after.Phase != before.Phase && !slices.Contains(next, after.Phase) || after.Phase == login.Starting {
		s.problem("the phase went from %s to %s", before.Phase, after.Phase)
	}
	if after.Phase == login.Redirected && after.Attempt.Pending != "" {
		s.problem("the action %s is left with no watcher", after.Attempt.Pending)
	}
	switch {
	case after.Phase == before.Phase && after.Txn == before.Txn && after.HasOrder() == before.HasOrder():
	case before.HasOrder():
		s.checkOrderEnd(by, before, after)
	case before.Phase == login.Approved && before.Attempt.Handoff == nil:
		s.checkApprovalEnd(before, after)
	}
}

func (s *scenario) countStates(by *replica, before, after *login.Record) {
	if after.Phase != before.Phase {
		s.reached["phase "+string(after.Phase)]++
	}
	was, is := before.Attempt, after.Attempt
	if was == nil || is == nil {
		return
	}
	if is.Pending != was.Pending && is.Pending != "" {
		s.reached["action "+string(is.Pending)]++
	}
	if is.Renewals > was.Renewals {
		s.reached["renewal"]++
		if is.Route != was.Route {
			s.reached["failover"]++
		}
	}
	if o := s.orderOf(was.State); o != nil && o.polledBy == by && by.leaseBegan.After(o.created) {
		s.reached["adoption"]++
	}
}

// checkOrderEnd checks that an approval which the watcher found has won over all but Cancel, logout and the deadline.
func (s *scenario) checkOrderEnd(by *replica, before, after *login.Record) {
	o, action := s.orderOf(before.Attempt.State), before.Attempt.Pending
	wasFound := o.approval == acceptable && o.fetchedBy == by
	mustLose := action == login.Cancel || millis.Now() >= before.Deadline
	switch won := after.Phase == login.Approved; {
	case won && (o.approval != acceptable || mustLose):
		s.problem("%s, approved %q, is accepted with %q pending", o.id, o.approval, action)
	case wasFound && !won && !mustLose:
		s.problem("the approval of %s loses to %q", o.id, action)
	case wasFound && won && action != "":
		s.reached["approval beats "+string(action)]++
	case wasFound && action != "":
		s.reached["approval loses to "+string(action)]++
	}
}

// checkApprovalEnd checks that a stored approval ends only in a code, or by Cancel, logout or the clock.
func (s *scenario) checkApprovalEnd(before, after *login.Record) {
	isLate := millis.Now() >= before.Deadline || millis.Since(before.Attempt.ApprovalStored) >= 5*time.Minute
	var failure upstream.Reason
	if after.Attempt != nil {
		failure = after.Attempt.Failure
	}
	switch {
	case after.Grant != nil, after.Phase == login.Refused:
	case failure == upstream.Undelivered && isLate:
	case failure == login.Abandoned && s.loggedOut:
	default:
		s.problem("a stored approval became %s, %q", after.Phase, failure)
	}
}

// runToEnd lets every outage and every order end, and then every login expire.
func (s *scenario) runToEnd() {
	for _, r := range s.running {
		r.loseDatabase(0)
		r.locked(func() { r.answersToLose = 0 })
	}
	s.locked(func() { clear(s.downUntil) })
	s.requests.Wait()
	// That is enough for a call that hangs, and for adoption.
	pass(20 * time.Second)
	last := s.running[0]
	s.running[1].stop()
	for waited := time.Duration(0); waited == 0 || last.pool.Orders() > 0; waited += 5 * time.Second {
		if waited > 4*time.Minute {
			s.t.Fatalf("a watcher is left after every order has expired")
		}
		pass(5 * time.Second)
	}
	s.stopAll()
	pass(30 * time.Minute)
	last.endAbandoned()
}

// evidenceInRecords counts the audit records that hold each order's evidence.
func (s *scenario) evidenceInRecords() map[string]int {
	counts := map[string]int{}
	for _, record := range s.records() {
		if reference := record.Evidence.Reference; record.Evidence.Signature == "signed "+reference {
			counts[reference]++
		}
	}
	return counts
}

func (s *scenario) checkEnd() {
	s.checkApprovals()
	s.checkRecords()
	s.checkUsage()
	for id, record := range s.stored {
		row := assert.Must(s.store.Login(context.Background(), id))
		if row.LeaseID != "" || row.DueAt != 0 || record.Phase == login.Waiting || record.Phase == login.Approved {
			s.t.Errorf("a login is left %s, under the lease %q", record.Phase, row.LeaseID)
		}
	}
	for _, r := range s.replicas {
		if r.pool.Orders() > 0 {
			s.t.Errorf("a replica that has stopped has %d watchers", r.pool.Orders())
		}
	}
}

// checkUsage compares the counts for the bill with what the services did. Each count has a least and a greatest value,
// which differ only by the orders that a crash or an outage of the database has kept from being stored.
func (s *scenario) checkUsage() {
	var started, completed int64
	for _, count := range assert.Must(s.store.OrderCounts(context.Background())) {
		started += count.Started
		completed += count.Completed
	}
	recorded := s.evidenceInRecords()
	var stored, approvalsRecorded, approvalsFetched int64
	for _, o := range s.orders {
		if o.loginID != "" {
			stored++
		}
		if recorded[o.id] > 0 {
			approvalsRecorded++
		}
		if o.approval != "" && o.fetchedBy != nil {
			approvalsFetched++
		}
	}
	if started < stored || started > int64(len(s.orders)) {
		s.t.Errorf("%d orders are counted as started; %d were, and logins stored %d", started, len(s.orders), stored)
	}
	if completed < approvalsRecorded || completed > approvalsFetched {
		s.t.Errorf("%d orders are counted as completed; %d approvals were fetched, and %d recorded", completed, approvalsFetched, approvalsRecorded)
	}
}

func (s *scenario) checkApprovals() {
	recorded := s.evidenceInRecords()
	for _, o := range s.orders {
		// The result of a redirect session reaches us only with its return.
		// One that is checked offline is not used up, so it is the browser's to bring again.
		isOurs := o.approval != "" && (!o.isSession() || o.fetchedBy != nil && o.givesResultOnce())
		switch {
		case recorded[o.id] > 1:
			s.t.Errorf("%s is in %d records", o.id, recorded[o.id])
		case recorded[o.id] == 1 && s.doomed[o] == lostInCrash:
			s.t.Errorf("the approval of %s was taken to be lost, but is recorded", o.id)
		case !isOurs || recorded[o.id] == 1:
		case s.doomed[o] != "":
			s.reached[s.doomed[o]]++
		default:
			s.t.Errorf("the approval of %s is lost: %+v", o.id, *o)
		}
		if isOurs {
			s.reached["approvals in all"]++
		}
	}
}

func (s *scenario) checkRecords() {
	outcomes, successes, attemptRecords := map[string]string{}, map[string]int{}, 0
	for _, record := range s.records() {
		if strings.Contains(record.Detail, "late approval") {
			s.reached["late approval"]++
			continue
		}
		s.reached["record "+record.Outcome]++
		outcomes[record.Txn] = record.Outcome
		if record.Method != "" {
			attemptRecords++
		}
		if record.Outcome != audit.Success {
			continue
		}
		o := s.orderOf(upstream.State(record.Evidence.Reference))
		if o == nil || o.approval != acceptable || o.txn != record.Txn {
			s.t.Fatalf("a code was given for %+v", o)
		}
		successes[o.loginID]++
	}
	for txn := range s.attempts {
		if outcomes[txn] == "" {
			s.t.Errorf("the attempt %s has no record", txn)
		}
	}
	for id, record := range s.stored {
		hasGrant := record.Grant != nil
		if successes[id] > 1 || hasGrant != (successes[id] == 1) || len(s.codes[id]) > 0 && !hasGrant {
			s.t.Errorf("a login is %s, with %d codes and %d successes", record.Phase, len(s.codes[id]), successes[id])
		}
		if a := record.Attempt; a != nil && outcomes[record.Txn] != string(a.Failure) {
			s.t.Errorf("an attempt failed as %q, but is recorded as %q", a.Failure, outcomes[record.Txn])
		}
	}
	assert.Same(s.t, "records of attempts", attemptRecords, len(s.attempts))
	// A commit whose answer is lost is not counted.
	if s.answersLost == 0 {
		assert.Same(s.t, "the counts of started and finished attempts", []int{s.started, s.finished}, []int{len(s.attempts), len(outcomes)})
	}
}
