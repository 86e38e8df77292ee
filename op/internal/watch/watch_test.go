package watch

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"portvakt/internal/config"
	"portvakt/internal/oauth"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/vault"
	"portvakt/op/internal/login"
	"portvakt/op/internal/millis"
	"portvakt/op/internal/session"
	"portvakt/storage"
	"portvakt/upstream"
)

func TestAnApprovalWithNoPageIsFetchedAfter195Seconds(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, b *replica) {
		id := a.begin(bankID)
		pass(5 * time.Second)
		w.approve(1)
		approved := millis.Now()
		pass(195 * time.Second)
		authTime := b.wantCode(id).Grant.AuthTime
		if authTime < approved || authTime > millis.Add(approved, 2*time.Second) {
			t.Errorf("auth_time is %d, for an approval at %d", authTime, approved)
		}
		w.wantRecords("success: order 1")
	})
}

func TestAnApprovalIsUndeliveredAfterFiveMinutesOrAtTheDeadline(t *testing.T) {
	for lifetime, waits := range map[time.Duration]time.Duration{10 * time.Minute: 5 * time.Minute, time.Minute: time.Minute} {
		for _, browserComes := range []bool{true, false} {
			inWorld(t, func(t *testing.T, w *world, a, b *replica) {
				id := a.begin(bankID)
				w.approve(1)
				pass(2 * time.Second)
				w.stopAll()
				pass(waits - 3*time.Second)
				a.endAbandoned()
				assert.Same(t, "the phase just before", b.load(id).Phase, login.Approved)

				pass(3 * time.Second)
				if !browserComes {
					a.endAbandoned()
					w.wantRecords("undelivered: order 1")
				}
				l := b.load(id)
				assert.Same(t, "the failure", l.Attempt.Failure, upstream.Undelivered)
				_, err := b.finish(l, session.Browser{})
				assert.Same(t, "finishing", err, login.ErrWrongPhase)
				w.wantRecords("undelivered: order 1")
				assert.Same(t, "the person", w.records()[0].Person.Number, rightPerson)
			}, func(w *world) { w.loginLifetime = lifetime })
		}
	}
}

func TestAnApprovalThatIsFoundAtTheDeadlineIsUndelivered(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
		id := a.begin(bankID)
		pass(19500 * time.Millisecond)
		w.approve(1)
		pass(3 * time.Second)
		assert.Same(t, "the phase", a.load(id).Phase, login.Ended)
		w.wantRecords("undelivered: order 1")
	}, func(w *world) { w.loginLifetime = 20 * time.Second })
}

func TestAnApprovalWinsOverAllButCancelAndLogout(t *testing.T) {
	start := func(r *replica, id string) error {
		_, err := r.load(id).Start(context.Background(), login.Choice{Method: bankID})
		if errors.Is(err, login.ErrWrongPhase) {
			return nil
		}
		return fmt.Errorf("Start gives %w", err)
	}
	for name, c := range map[string]struct {
		act  func(r *replica, id string) error
		want string
	}{
		"the same eID again": {start, "success"},
		"another way":        {func(r *replica, id string) error { return r.load(id).Choose(context.Background()) }, "success"},
		"a new link":         {func(r *replica, id string) error { return r.load(id).RenewSpentLink(pageContext()) }, "success"},
		"another login": {func(r *replica, id string) error {
			r.beginWith(login.Choice{Method: bankID, Earlier: []string{id}})
			return nil
		}, "success"},
		"cancel": {func(r *replica, id string) error { return r.load(id).Refuse(context.Background()) }, "cancelled"},
		"logout": {func(r *replica, id string) error {
			return r.logins.EndForLogout(context.Background(), r.view, id)
		}, "cancelled"},
	} {
		for at := range 2 {
			t.Run(fmt.Sprint(name, " at replica ", at), func(t *testing.T) {
				inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
					id := a.beginWith(login.Choice{Method: bankID, SameDevice: true})
					pass(19100 * time.Millisecond)
					w.approve(1)
					assert.Check(t, c.act(w.replicas[at], id))
					if c.want == "success" {
						a.wantCode(id)
					}
					w.wantRecords(c.want + ": order 1")
					assert.Same(t, "cancels", w.order(1).cancels, 0)
				})
			})
		}
	}
}

func TestRenewingALinkKeepsAResultThatIsInFlight(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, b *replica) {
		id := a.beginWith(login.Choice{Method: bankID, SameDevice: true})
		pass(20 * time.Second)
		w.setLatency(4 * time.Second)
		w.approve(1)
		for !w.order(1).gone {
			pass(100 * time.Millisecond)
		}
		assert.Check(t, b.load(id).RenewSpentLink(pageContext()))
		b.wantCode(id)
		assert.Same(t, "orders and cancels", []int{w.orderCount(), w.order(1).cancels}, []int{1, 0})
	})
}

func TestALinkIsRenewedOnlyWhenSpentAndAskedFor(t *testing.T) {
	for age, spent := range map[time.Duration]bool{0: false, 19 * time.Second: true, 28 * time.Second: true} {
		inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
			id := a.beginWith(login.Choice{Method: bankID, SameDevice: true})
			assert.Same(t, fmt.Sprint("spent at ", age), a.askFor(id, age).Status().LinkSpent, spent)
			assert.Same(t, "orders before the page asks for a link", w.orderCount(), 1)
			for range 2 {
				assert.Check(t, a.load(id).RenewSpentLink(pageContext()))
			}
			want := map[bool]int{false: 0, true: 1}[spent]
			assert.Same(t, "renewals and cancels", []int{w.orderCount() - 1, w.order(1).cancels}, []int{want, want})
			assert.Same(t, "spent afterwards", a.ask(id).Status().LinkSpent, false)
		})
	}
}

func TestRenewingALinkSparesAnOrderThatTheAppHas(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
		id := a.beginWith(login.Choice{Method: bankID, SameDevice: true})
		pass(19100 * time.Millisecond)
		w.scan(1)
		assert.Check(t, a.load(id).RenewSpentLink(pageContext()))
		assert.Same(t, "orders and cancels", []int{w.orderCount(), w.order(1).cancels}, []int{1, 0})
		assert.Same(t, "the stage", a.ask(id).Status().Stage, upstream.Approving)
	})
}

// endTimeToScanIn shortens the time that the person has to scan or tap.
func endTimeToScanIn(r *replica, id string, d time.Duration) {
	l := r.load(id)
	l.Attempt.ShowUntil = millis.FromNow(d)
	assert.Check(r.t, l.Commit(context.Background()))
}

func TestALinkTappedAsTheTimerEndsStillWorks(t *testing.T) {
	inWorld(t, func(t *testing.T, _ *world, a, _ *replica) {
		id := a.beginWith(login.Choice{Method: bankID, SameDevice: true})
		endTimeToScanIn(a, id, 0)
		assert.Same(t, "spent", a.askFor(id, 11*time.Second).Status().LinkSpent, true)
		assert.Same(t, "the failure", a.askFor(id, 2*time.Second).Attempt.Failure, upstream.NotStarted)
	})
}

func TestWhenTheTimeToScanIsUp(t *testing.T) {
	for _, scanned := range []bool{false, true} {
		inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
			id := a.begin(frejaQR)
			endTimeToScanIn(a, id, 2*time.Second)
			pass(2 * time.Second)
			if scanned {
				w.scan(1)
				assert.Same(t, "an order that was scanned since its last poll", a.ask(id).Status().Stage, upstream.Approving)
				return
			}
			assert.Same(t, "the failure", a.ask(id).Attempt.Failure, upstream.NotStarted)
			assert.Same(t, "orders and cancels", []int{w.orderCount(), w.order(1).cancels}, []int{1, 1})
		})
	}
}

func TestFrejasQRCodeIsReplacedAtSixtySecondsOnlyWhileAPageAsks(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, b *replica) {
		id := a.begin(frejaQR)
		assert.Same(t, "the code at 59 s", b.askFor(id, 59*time.Second).Status().QR, "order 1")
		assert.Same(t, "the code at 60 s", b.askFor(id, time.Second).Status().QR, "order 2")
		assert.Same(t, "cancels of the first", w.order(1).cancels, 1)

		pass(70 * time.Second)
		assert.Same(t, "the code of an old order", b.load(id).Status().QR, "")
		pass(55 * time.Second)
		assert.Same(t, "orders and cancels with no page", []int{w.orderCount(), w.order(2).cancels}, []int{2, 0})
		assert.Same(t, "watchers of an order that has expired", a.pool.Orders(), 0)
		assert.Check(t, b.load(id).Extend(t.Context()))
		assert.Same(t, "the code when a page asks again", b.ask(id).Status().QR, "order 3")
	})
}

func TestAPollThatChangesNothingWritesNothing(t *testing.T) {
	for _, method := range []string{bankID, signicat} {
		inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
			id := a.begin(method)
			writes := func() int64 { return a.load(id).Row.Revision - 1 }
			a.askFor(id, 6*time.Second)
			assert.Same(t, "writes while the order is pending", writes(), 0)

			w.outage(method, 10*time.Second)
			assert.Same(t, "unreachable", a.askFor(id, 8*time.Second).Status().Unreachable, true)
			assert.Same(t, "writes during an outage", writes(), 1)
			assert.Same(t, "unreachable afterwards", a.askFor(id, 6*time.Second).Status().Unreachable, false)
		})
	}
}

func TestRenewalsRunOut(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
		id := a.begin(signicat)
		for a.ask(id).Phase == login.Waiting {
			w.locked(func() { w.orders[len(w.orders)-1].end("", upstream.NotStarted) })
			pass(1100 * time.Millisecond)
		}
		assert.Same(t, "orders", w.orderCount(), 1+spareRenewals)
		w.wantRecords("not_started")
	})
}

func TestRequestsDuringARenewalStartNoOtherOrder(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, b *replica) {
		id := a.begin(bankID)
		pass(32 * time.Second)
		w.setLatency(2 * time.Second)
		w.requests.Go(func() { a.ask(id) })
		pass(time.Second)
		assert.Check(t, b.load(id).Extend(t.Context()))
		l := b.ask(id)
		assert.Same(t, "the code, renewals and orders", []any{l.Status().QR, l.Attempt.Renewals, w.orderCount()}, []any{"order 2", 1, 2})
	})
}

func TestARenewalThatHangsIsNotRepeated(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
		id := a.begin(bankID)
		pass(32 * time.Second)
		w.outage(bankID, time.Hour)
		a.ask(id)
		pass(renewalTimeout)
		w.wantRecords("unavailable")
	}, func(w *world) { w.outagesHang = true })
}

func TestAQRCodeFromAPollIsFreshOnEveryPage(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, b *replica) {
		id := a.begin(signicat)
		wantFresh := func(where string, l *login.Login) {
			t.Helper()
			o := w.order(w.orderCount())
			qr := l.Status().QR
			if qr != polledQR(&o, time.Now()) && qr != polledQR(&o, time.Now().Add(-time.Second)) {
				t.Errorf("%s shows %q at %d", where, qr, time.Now().Unix())
			}
		}
		pass(6 * time.Second)
		wantFresh("a status request at the watcher's replica", a.ask(id))
		page := a.load(id)
		assert.Check(t, page.PageIsWaiting(pageContext()))
		wantFresh("a whole page at the watcher's replica", page)
		wantFresh("another replica", b.ask(id))
		wantFresh("another replica, later", b.askFor(id, 20*time.Second))

		w.locked(func() { w.orders[0].end("", upstream.NotStarted) })
		pass(time.Second)
		assert.Same(t, "the code of a new order before its first poll", a.ask(id).Status().QR, "")
	})
}

func TestAnotherReplicaAdoptsAnOrder(t *testing.T) {
	for name, c := range map[string]struct {
		end    func(*replica)
		within time.Duration
	}{
		"crash":         {(*replica).crash, 15 * time.Second},
		"lost database": {func(r *replica) { r.loseDatabase(time.Minute) }, 15 * time.Second},
		"stop":          {(*replica).stop, 2 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(_ *testing.T, w *world, a, b *replica) {
				id := a.begin(bankID)
				w.scan(1)
				pass(4100 * time.Millisecond)
				c.end(a)
				pass(c.within / 3)
				w.approve(1)
				pass(c.within * 2 / 3)
				b.wantCode(id)
			})
		})
	}
}

func TestARequestDuringAnAdoptionKeepsTheGapBetweenPolls(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, b *replica) {
		id := a.begin(bankID)
		w.locked(func() {
			b.afterAdoption = func() {
				w.requests.Go(func() { assert.Check(t, b.load(id).Choose(context.Background())) })
				time.Sleep(time.Millisecond)
			}
		})
		pass(1100 * time.Millisecond)
		a.stop()
		pass(3 * time.Second)
		w.wantRecords("abandoned")
	})
}

func TestTheFirstPollIsAwaitedWhenTheSyncSeesTheOrderFirst(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
		w.setLatency(600 * time.Millisecond)
		w.locked(func() { a.saveLatency = syncInterval })
		id := a.begin(bankID)
		w.locked(func() { a.saveLatency = 0 })
		w.approve(1)
		a.pool.AwaitFirstPoll(id)
		a.wantCode(id)
	})
}

func TestAReplicaThatStopsStoresTheResultOfItsLastPoll(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, b *replica) {
		id := a.begin(bankID)
		a.begin(bankID)
		w.setLatency(4 * time.Second)
		w.approve(1)
		pass(2 * time.Second)
		a.stop()
		b.wantCode(id)
		assert.Same(t, "watchers", a.pool.Orders(), 0)
	})
}

func TestAResultThatWasFetchedOutlastsADatabaseOutage(t *testing.T) {
	for away, want := range map[time.Duration]login.Phase{12 * time.Second: login.Approved, 40 * time.Second: login.Failed} {
		inWorld(t, func(t *testing.T, w *world, a, b *replica) {
			id := a.begin(bankID)
			w.approve(1)
			a.loseDatabase(away)
			pass(away + time.Second)
			// The other replica has adopted the order and found it gone. It waits a while for the result, but not for ever.
			assert.Same(t, "the phase", b.load(id).Phase, want)
			if want == login.Failed {
				w.wantRecords("error", "undelivered: order 1")
			}
		})
	}
}

func TestAnApprovalJustBeforeTheCancellingIsRecorded(t *testing.T) {
	for name, meanwhile := range map[string]func(*replica){
		"nothing else happens":        func(*replica) {},
		"the replica stops":           (*replica).stop,
		"the commit's answer is lost": (*replica).loseNextAnswer,
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
				id := a.begin(bankID)
				w.approveOnCancel(1)
				w.setLatency(400 * time.Millisecond)
				w.requests.Go(func() { assert.Check(t, a.load(id).Choose(context.Background())) })
				pass(100 * time.Millisecond)
				meanwhile(a)
				pass(5 * time.Second)
				w.wantRecords("abandoned", "undelivered: order 1")
			})
		})
	}
}

func TestAReplicaThatStopsPollsALeftOrderOnceMore(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
		id := a.begin(bankID)
		pass(1500 * time.Millisecond)
		w.outage(bankID, 2*time.Second)
		assert.Check(t, a.load(id).Choose(t.Context()))
		pass(3 * time.Second)
		w.approve(1)
		a.stop()
		w.wantRecords("abandoned", "undelivered: order 1")
	})
}

func TestAnOrderIsNotCancelledOnAnOldPoll(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
		id := a.begin(bankID)
		w.outage(bankID, 2*time.Second)
		pass(1500 * time.Millisecond)
		w.requests.Go(func() { _ = a.load(id).Choose(context.Background()) })
		w.outage(bankID, time.Second)
		pass(100 * time.Millisecond)
		// The poll for the action fails, and the database is then slow to store that the order is left.
		a.loseDatabase(2500 * time.Millisecond)
		pass(10 * time.Second)
		assert.Same(t, "cancels", w.order(1).cancels, 1)
	})
}

func TestTheApprovalOfALoginThatWasDeletedIsRecordedOnce(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
		id := a.begin(frejaQR)
		pass(time.Second)
		w.setLatency(time.Second)
		w.approve(1)
		// The second poll is under way.
		pass(2200 * time.Millisecond)
		assert.Check(t, w.store.DeleteLogin(t.Context(), &a.load(id).Row))
		pass(10 * time.Second)
		w.wantRecords("undelivered: order 1")
	})
}

func TestAWaitingLoginThatWasTamperedWithDoesNotFloodTheLog(t *testing.T) {
	var logged bytes.Buffer
	log := slog.New(slog.NewTextHandler(&logged, nil))
	inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
		row := assert.Must(w.store.Login(t.Context(), a.begin(bankID)))
		row.Sealed = row.Sealed[1:]
		assert.Check(t, w.store.SaveLogin(t.Context(), row))
		pass(20 * time.Second)
	}, func(w *world) { w.configure = func(cfg *config.Config) { cfg.Log = log } })
	assert.Same(t, "refusals in the log", strings.Count(logged.String(), "a login is refused"), 2)
}

func TestAPanicInAPollEndsNeitherTheProcessNorTheLogin(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
		id := a.begin(bankID)
		w.locked(func() { w.panics, w.panicsWanted = 1, 1 })
		pass(5 * time.Second)
		assert.Check(t, a.load(id).Choose(t.Context()))
		// This one meets the order that was left.
		w.locked(func() { w.panics = 1 })
		pass(5 * time.Second)
		w.wantRecords("abandoned")
	})
}

func TestFourHundredAbandonedLoginsEndQuickly(t *testing.T) {
	for _, method := range []string{frejaQR, redirecting} {
		inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
			for range 400 {
				a.begin(method)
			}
			w.setLatency(150 * time.Millisecond)
			pass(w.loginLifetime + time.Second)
			began := time.Now()
			a.endAbandoned()
			if took := time.Since(began); took > 3*time.Second {
				t.Errorf("%s: the sweep waited %v", method, took)
			}
			cancels := 0
			for n := range 400 {
				cancels += w.order(n + 1).cancels
			}
			assert.Same(t, "records, cancels and watchers", []int{len(w.records()), cancels, a.pool.Orders()}, []int{400, 400, 0})
		}, func(w *world) { w.loginLifetime = 5 * time.Second })
	}
}

func TestABackchannelApprovalThatIsNotFetchedIsUndelivered(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, b *replica) {
		fetched, late := assert.Must(a.beginBackchannel(time.Minute)), assert.Must(a.beginBackchannel(time.Minute))
		w.approve(1)
		w.approve(2)
		pass(50 * time.Second)
		assert.Must(b.grants.PollBackchannel(t.Context(), b.caller(), fetched))
		pass(11 * time.Second)
		_, err := b.grants.PollBackchannel(t.Context(), b.caller(), late)
		refusal, _ := oauth.ErrorIn(err)
		assert.Same(t, "the error", refusal.Code, oauth.ExpiredToken)
		w.wantRecords("success: order 1", "undelivered: order 2")
	})
}

// TestLoginsThatTheReleaseBeforeWatchersLeftUnderWay changes an attempt to what that release stored.
func TestLoginsThatTheReleaseBeforeWatchersLeftUnderWay(t *testing.T) {
	type object = map[string]any
	ended := func(reason string) object {
		return object{"seen": object{"end": reason, "cause": "the order ended", "end_at": 946684800000}}
	}
	for name, c := range map[string]struct {
		fields  object
		qr      string
		failure upstream.Reason
	}{
		"pending":  {fields: object{}, qr: "order 1"},
		"declined": {fields: ended("cancelled"), failure: upstream.Cancelled},
		"expired":  {fields: ended("not_started"), qr: "order 2"},
		"renewing": {fields: object{"state": nil, "renewing": 946684800000, "renewals": 1}, qr: "order 2"},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
				id := a.begin(bankID)
				w.stopAll()
				row := assert.Must(w.store.Login(t.Context(), id))
				var record object
				assert.Check(t, w.view.Vault.OpenRow(vault.LoginRow(row), row.Sealed, &record))
				for field, value := range c.fields {
					record["attempt"].(object)[field] = value
				}
				row.LeaseID = "before schema 3"
				row.DueAt = storage.Millis(record["deadline"].(float64))
				row.Sealed = assert.Must(w.view.Vault.SealRow(vault.LoginRow(row), record))
				assert.Check(t, w.store.SaveLogin(t.Context(), row))
				w.attempts = map[string]*attemptHistory{a.load(id).Txn: {renewalsAsked: 1}}

				upgraded := w.startReplica()
				pass(5 * time.Second)
				assert.Same(t, "orders before a page asks", w.orderCount(), 1)
				l := upgraded.ask(id)
				assert.Same(t, "the failure", l.Attempt.Failure, c.failure)
				if c.failure == "" {
					assert.Same(t, "the code", l.Status().QR, c.qr)
					w.approve(w.orderCount())
					pass(3 * time.Second)
					upgraded.wantCode(id)
				}
			})
		})
	}
}

func TestAnOrderOfAMethodThatWasRemovedLeavesNoWatcher(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
		id := a.begin(bankID)
		w.stopAll()
		w.configure = func(cfg *config.Config) { delete(cfg.Methods, bankID) }
		restarted := w.startReplica()
		pass(2 * time.Second)
		assert.Same(t, "the watchers and the phase", []any{restarted.pool.Orders(), restarted.load(id).Phase}, []any{0, login.Choosing})
		w.wantRecords("abandoned")
	})
}
