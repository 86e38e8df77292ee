package operations

import (
	"net/http"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/audit"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

// requiresHer is a claims parameter that lets only the default test person log in.
const requiresHer = `{"id_token": {"nin": {"essential": true, "value": "` + defaultNumber + `"}}}`

// onEachEngine runs test in parallel on an empty database of each engine.
func onEachEngine(t *testing.T, test func(t *testing.T, database string)) {
	t.Parallel()
	for _, engine := range engines() {
		t.Run(engine, func(t *testing.T) {
			t.Parallel()
			if engine == "postgres" {
				test(t, testenv.Database(t))
			} else {
				test(t, filepath.Join(t.TempDir(), "op.db"))
			}
		})
	}
}

// beginLogin opens a request for a method in a new browser.
func beginLogin(t *testing.T, app *harness.App, method string, params ...string) *harness.Page {
	t.Helper()
	return harness.NewBrowser(t).Get(app.Request(append([]string{"acr_values", "method:" + method}, params...)...).URL())
}

// answerOrder has the person's app answer the order that a page waits for, and returns where that leads.
func answerOrder(t *testing.T, w *harness.World, page *harness.Page, action control.Action) *harness.Page {
	t.Helper()
	action.Newest = true
	page.Expect("wait")
	assert.Must(w.Sim.Control.Act(t.Context(), action))
	return page.Await()
}

func showRecord(w *harness.World, txn string) (record audit.Record) {
	w.OpJSON(&record, "audit", "show", txn)
	return record
}

// outcomesOf returns the method and the outcome of each record that `op audit list` finds.
func outcomesOf(w *harness.World, flags ...string) (found []string) {
	for _, record := range w.AuditList(flags...) {
		found = append(found, strings.TrimSpace(record.Method+" "+record.Outcome))
	}
	return found
}

// usageOf returns the lines of `op usage`, without the header and the month.
func usageOf(w *harness.World) (lines []string) {
	for line := range strings.Lines(w.Op("usage")) {
		lines = append(lines, strings.Join(strings.Fields(line)[1:], " "))
	}
	return lines[1:]
}

func TestEveryFailureOfAPersonIsFoundAndBilled(t *testing.T) {
	onEachEngine(t, func(t *testing.T, database string) {
		w := harness.Start(t, harness.Options{
			Database: database,
			Clients:  harness.Client("shop") + harness.Client("centre", "grant_types: [ciba]", "redirect_uris:", "methods: [freja-email]"),
		})
		app := w.App(t, "shop")
		decline := control.Action{Do: control.Decline}
		byAnother := control.Action{Do: control.Approve, Person: "accents", Force: true}
		pushTo := func(address string) *harness.Page {
			return beginLogin(t, app, "freja-email").Click("#submit-identifier", "identifier", address)
		}

		answerOrder(t, w, pushTo("Ett@example.se"), decline)
		assert.Same(t, "by her address", outcomesOf(w, "--person", "ett@EXAMPLE.se"), []string{"freja-email cancelled"})
		assert.Same(t, "by her number, before anything links the two", outcomesOf(w, "--person", defaultNumber), nil)
		her := app.Login(t, "freja-email", "default")

		answerOrder(t, w, beginLogin(t, app, "bankid-direct", "claims", requiresHer), control.Action{Do: control.Fail, HintCode: "certificateErr"})
		answerOrder(t, w, beginLogin(t, app, "bankid", "claims", requiresHer), byAnother)
		answerOrder(t, w, beginLogin(t, app, "freja", "claims", requiresHer), byAnother)
		w.Approve(t, beginLogin(t, app, "eapi-bankid", "claims", requiresHer), "accents")
		answerOrder(t, w, beginLogin(t, app, "freja", "id_token_hint", her.IDToken), byAnother)
		beginLogin(t, app, "", "acr_values", "", "claims", requiresHer).Expect("choose").Click("#cancel")
		w.App(t, "centre").Post(t, "/backchannel", url.Values{"scope": {"openid"}, "login_hint": {"ett@example.se"}})
		assert.Must(w.Sim.Control.Act(t.Context(), control.Action{Do: control.Decline, Newest: true}))
		harness.Eventually(t, "the backchannel login's record", func() bool { return len(w.AuditList("--client", "centre")) > 0 })

		// These three are not hers. Freja takes no order for an address that it does not know.
		pushTo("nobody@example.se").Expect("wait").Click("#cancel")
		answerOrder(t, w, beginLogin(t, app, "freja"), control.Action{Do: control.Approve, Tamper: control.TamperAltered})
		app.Login(t, "bankid-redirect", "accents")

		hers := []string{
			"freja-email cancelled", "freja-email success", "bankid-direct blocked", "bankid wrong_person", "freja wrong_person",
			"eapi-bankid wrong_person", "freja wrong_person", "cancelled", "freja-email cancelled",
		}
		assert.Same(t, "by her number", outcomesOf(w, "--person", defaultNumber), hers)
		assert.Same(t, "by her address", outcomesOf(w, "--person", "ett@example.se"), hers)
		assert.Same(t, "by her sub", outcomesOf(w, "--sub", her.Claims["sub"].(string)), []string{"freja-email success", "freja wrong_person"})
		assert.Same(t, "by method and address", outcomesOf(w, "--method", "bankid", "--ip", "::ffff:127.0.0.1"), []string{"bankid wrong_person"})
		assert.Same(t, "by another address", outcomesOf(w, "--ip", "127.0.0.2"), nil)

		for _, c := range []struct{ person, want string }{{"ett@example.se", "CANCELED"}, {"nobody@example.se", "1012"}} {
			if record := showRecord(w, w.AuditList("--person", c.person)[0].Txn); !strings.Contains(record.Cause, c.want) || record.Redeemed != nil {
				t.Errorf("want the cause %s, and nothing to redeem: %+v", c.want, record)
			}
		}
		if record := showRecord(w, txnOf(her)); record.Redeemed == nil || !*record.Redeemed || record.RedeemedAt.Before(record.Time) {
			t.Errorf("her login is not shown as redeemed: %+v", record)
		}
		if reads := w.AuditList("--outcome", "shown"); len(reads) != 3 || reads[2].Detail != txnOf(her) || reads[2].By == "" {
			t.Errorf("want a record of each of three reads, got %+v", reads)
		}

		bill := []string{
			"centre freja login 1 0", "shop bankid login 1 0", "shop freja login 5 4", "shop idfyed login 1 1", "shop signicat login 2 2",
		}
		assert.Same(t, "the bill", usageOf(w), bill)
		assert.Same(t, "orders at the simulators", len(assert.Must(w.Sim.Control.Orders(t.Context(), control.Freja))), 1+5)

		// An address that nobody has logged in with must not be taken for everyone.
		w.Op("tokens", "revoke", "--person", "nobody@example.se")
		assert.Same(t, "her token", app.Userinfo(t, her.AccessToken).Status, http.StatusOK)

		w.Op("audit", "erase", "--person", defaultNumber)
		assert.Same(t, "what is left of Freja's pushes", outcomesOf(w, "--method", "freja-email"), []string{"freja-email cancelled"})
		assert.Same(t, "what is left of the wrong people", outcomesOf(w, "--outcome", "wrong_person"), nil)
		w.Stop()
		target := filepath.Join(t.TempDir(), "copy.db")
		w.Op("database", "copy", "--to", target)
		w.Database = target
		assert.Same(t, "the bill after an erasure and a copy", usageOf(w), bill)
	})
}

func TestARefusedTokenRequestIsLoggedWithItsTxn(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, harness.Options{
		Clients: harness.Client("shop", "grant_types: [authorization_code, refresh_token]") + harness.Client("other"),
	})
	app := w.App(t, "shop")
	request := app.Request("acr_values", "method:eapi-bankid")
	code := request.Code(t, w.Approve(t, harness.NewBrowser(t).Get(request.URL()), "default"))
	txn := w.AuditList("--outcome", "success")[0].Txn
	wantLogged := func(reply harness.Reply, reason string) {
		t.Helper()
		hasLine := slices.ContainsFunc(strings.Split(w.Log(), "\n"), func(line string) bool {
			return strings.Contains(line, `"a request is refused","txn":"`+txn) && strings.Contains(line, reason)
		})
		if !hasLine || strings.Contains(reply.Body, txn) {
			t.Errorf("want %q with the txn in the log, and no txn in the answer %s", reason, reply.Body)
		}
	}
	form := url.Values{"grant_type": {"authorization_code"}, "code": {code}, "redirect_uri": {harness.RedirectURI}}
	wantLogged(withSecret(app, "wrong").Post(t, "/token", form), "invalid_client")
	wantLogged(w.App(t, "other").Post(t, "/token", form), "issued to another client")
	wantLogged(app.Post(t, "/token", form), "code_verifier is missing")
	assert.Same(t, "redeemed after three refusals", showRecord(w, txn).Redeemed, new(false))

	tokens := request.Exchange(t, code)
	form.Set("code_verifier", request.Verifier)
	wantLogged(app.Post(t, "/token", form), "used before")
	wantLogged(refresh(t, app, tokens.RefreshToken), "the refresh token is unknown")
	assert.Same(t, "redeemed", showRecord(w, txn).Redeemed, new(true))
}

func TestARefusedReturnIsTheCauseOfTheAttemptThatIsGivenUp(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, harness.Options{})
	browser := harness.NewBrowser(t)
	request := w.App(t, "shop").Request("acr_values", "method:eapi-bankid", "claims", requiresHer)
	target, form := browser.Get(request.URL()).Click("#approve").Form("form#response", "mac", strings.Repeat("0", 32))
	browser.Post(target, form).Expect("failure/unverified")
	loginPage := strings.Replace(target[:strings.LastIndex(target, "/")], "/callback/", "/login/", 1)
	browser.Get(loginPage).Expect("away").Click("#cancel").Expect("application")
	if cause := showRecord(w, w.AuditList("--person", defaultNumber)[0].Txn).Cause; !strings.Contains(cause, "MAC") {
		t.Errorf("the cause is %q", cause)
	}
	assert.Same(t, "the bill", usageOf(w), []string{"shop idfyed login 1 0"})
}
