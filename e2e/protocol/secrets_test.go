package protocol

import (
	"encoding/hex"
	"net/url"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

// exec runs a statement on the provider's database, and returns the text in its one column.
func (w *world) exec(t *testing.T, sql string, args ...any) []string {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), w.Database)
	assert.Check(t, err)
	defer conn.Close(t.Context())
	rows, err := conn.Query(t.Context(), sql, args...)
	assert.Check(t, err)
	texts, err := pgx.CollectRows(rows, pgx.RowTo[string])
	assert.Check(t, err)
	return texts
}

func (w *world) dump(t *testing.T) string {
	t.Helper()
	var rows []string
	for _, table := range w.exec(t, "SELECT tablename::text FROM pg_tables WHERE schemaname = 'public'") {
		rows = append(rows, w.exec(t, "SELECT r::text FROM "+table+" r")...)
	}
	return strings.Join(rows, "\n")
}

func TestRule5NothingSecretIsWrittenDown(t *testing.T) {
	w := start(t, harness.Options{Settings: "person_rate_limit: 50", Clients: harness.Client(harness.ClientID,
		"subject: upstream", "grant_types: [authorization_code, refresh_token]", "session_lifetime: 10m")})
	const wrongSecret = "a-mistyped-secret-0123456789"
	people := []string{defaultNumber[2:], "900101-2385", accentsNumber[2:], "Person Ett", "PERSON ETT", "ett@example", "701740605"}
	secrets := []string{harness.Secret, wrongSecret, w.MasterKey, w.Sim.Credentials.EAPIKey, w.Sim.Credentials.SignicatSecret}
	var visited []string
	var tokens []*harness.Tokens
	issuer, err := url.Parse(w.Issuer)
	assert.Check(t, err)
	for _, method := range []string{"eapi-otherunit", "eapi-diglias", "bankid-redirect", "bankid-phone", "freja-email"} {
		l := w.begin(t, method, "scope", allScopes, "login_hint", defaultNumber)
		code := l.Code(t, w.Approve(t, l.page, "default"))
		given := l.Exchange(t, code)
		tokens, visited = append(tokens, given), append(visited, l.browser.Visited[1:]...)
		// Each begins with the login's id, which is no secret.
		secrets = append(secrets, code[22:], given.AccessToken[22:], given.RefreshToken[22:65], given.RefreshToken[65:], given.IDToken[len(given.IDToken)-40:])
		for _, cookie := range l.browser.Client.Jar.Cookies(issuer) {
			secrets = append(secrets, cookie.Value)
		}
	}

	// Logins that stop half way, and requests that go wrong with something secret in them.
	w.begin(t, "eapi-otherunit", "login_hint", defaultNumber)
	w.begin(t, "freja-email").identify("ett@example.se").Expect("wait")
	l := w.begin(t, "bankid-phone")
	page := l.identify(defaultNumber)
	w.act(t, page, control.Action{Do: control.Approve, Person: "accents", Force: true})
	page = page.Await().Expect("failure/wrong_person")
	// The page shows the person what they typed, so that they can correct it. Nothing else on it may name anyone.
	errors := []string{strings.Replace(page.Body, ">"+page.Find("#typed").Text()+"<", "><", 1), page.Click("#cancel").Response.Encode()}
	l = w.begin(t, "eapi-bankid")
	sent := l.page.URL.Query()
	target, form := response(l.page, "default")
	errors = append(errors,
		l.browser.PostAcrossSites(target, changed(form, "auth_userid", accentsNumber)).Expect("failure/unverified").Body,
		l.browser.Get(sent.Get("auth_rejectlink")+"?error_code=201&error_message=no+"+defaultNumber+"+or+ett@example.se&inresponseto="+sent.Get("auth_requestid")).Expect("failure/rejected").Body,
		w.begin(t, "freja", "claims", `{"id_token":{"nin":{"value":"`+defaultNumber+`0"}}}`).page.Response.Encode(),
		w.begin(t, "freja", "client_id", defaultNumber).page.Body,
		w.send(t, "POST", "/token", "grant_type=authorization_code", "Authorization", basic(harness.ClientID, wrongSecret)).Body,
		w.send(t, "POST", "/token", "grant_type=authorization_code", "Authorization", basic(harness.Secret, harness.ClientID)).Body,
		w.app.Post(t, "/token", url.Values{"grant_type": {"authorization_code"}, "code": {tokens[0].AccessToken}, "redirect_uri": {harness.RedirectURI}}).Body,
		w.send(t, "GET", "/tokeninfo?id_token=x"+tokens[0].IDToken, "").Body,
		w.send(t, "GET", "/"+defaultNumber, "").Body,
	)

	dump, log := w.dump(t), w.Log()
	_, metrics := w.AdminGet("/metrics")
	for what, text := range map[string]string{"the database": dump, "the log": log} {
		wantIn(t, what, text, tokens[0].Claims["txn"].(string))
	}
	wantIn(t, "the metrics", metrics, "eapi-diglias")
	var ours []string
	for _, address := range visited {
		if strings.HasPrefix(address, w.Issuer) {
			ours = append(ours, address)
		}
	}
	for _, secret := range append(people, secrets...) {
		wantNotIn(t, "the database", dump, secret, hex.EncodeToString([]byte(secret)))
		wantNotIn(t, "the log", log, secret)
		wantNotIn(t, "the metrics", metrics, secret)
		wantNotIn(t, "an error", strings.Join(errors, "\n"), secret)
		wantNotIn(t, "a URL", strings.Join(ours, "\n"), secret)
	}
	const rsaKeyOID = "2a864886f70d010101"
	wantNotIn(t, "the database", dump, rsaKeyOID, hex.EncodeToString([]byte("PRIVATE KEY")))

	t.Run("a sealed record opens only in its own row", func(t *testing.T) {
		mine := w.app.Login(t, "eapi-bankid", "accents", "scope", "openid nin").AccessToken
		w.exec(t, "UPDATE logins SET sealed = (SELECT sealed FROM logins WHERE id = $1) WHERE id = $2", tokens[0].AccessToken[:22], mine[:22])
		wantError(t, w.app.Userinfo(t, mine), 401, "invalid_token")
	})
}
