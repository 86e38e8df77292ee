package operations

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net"
	"net/http"
	"net/url"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/seal"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
	"portvakt/internal/vault"
	"portvakt/storage"
)

// A release is what must come back from one dump in testdata/release-*. Fields may be added, but never changed.
type release struct {
	Made      storage.Millis `json:"made"`
	MasterKey string         `json:"test_only_master_key"`
	// Keys are the kids by algorithm and state.
	Keys map[string][]string `json:"keys"`
	// Secret is that of the stored client, which everything below belongs to.
	Secret      string `json:"client_secret"`
	PairwiseSub string `json:"pairwise_sub"`
	// PublicSubs are by method, for the default person.
	PublicSubs map[string]string `json:"public_subs"`
	// Records are from `op audit show`, by txn.
	Records map[string]map[string]any `json:"audit_records"`

	IDToken      string `json:"id_token"`
	AccessToken  string `json:"access_token"`
	RefreshToken string `json:"refresh_token"`
	// Cookies hold a session, and the browser's claim to Pending.
	Cookies cookies `json:"cookies"`
	// Issued stands at its code, Pending at the query that EAPI was sent, and Pushed at its request_uri.
	Issued  halfway `json:"issued"`
	Pending halfway `json:"pending"`
	Pushed  halfway `json:"pushed"`

	Group    *groupRelease    `json:"group"`
	Customer *customerRelease `json:"customer"`
}

// halfway is a request, and where it stands.
type halfway struct {
	At       string `json:"at"`
	State    string `json:"state"`
	Nonce    string `json:"nonce"`
	Verifier string `json:"verifier"`
}

func (h halfway) request(app *harness.App) *harness.Request {
	request := app.Request("state", h.State, "nonce", h.Nonce)
	request.Verifier = h.Verifier
	return request
}

const (
	// releaseHost is fixed, since cookies and return links depend on the issuer. Nothing connects to it.
	releaseHost   = "127.0.0.1:8080"
	releaseClient = "stored"
)

func engines() []string { return []string{"postgres", "sqlite"} }

// releaseWorld returns a stopped World on an empty database, and a client that finds its replica under releaseHost.
func releaseWorld(t *testing.T, engine string) (*harness.World, *http.Client) {
	database := filepath.Join(t.TempDir(), "op.db")
	if engine == "postgres" {
		database = testenv.Database(t)
	}
	w := harness.Prepare(t, harness.Options{
		Issuer: "http://" + releaseHost, Database: database, Settings: "keys: {algorithms: [RS256, ES256]}\nlifetimes: {code: 10m}",
	})
	dial := func(ctx context.Context, network, address string) (net.Conn, error) {
		if address == releaseHost {
			address = strings.TrimPrefix(w.URL, "http://")
		}
		return new(net.Dialer).DialContext(ctx, network, address)
	}
	return w, &http.Client{Timeout: harness.Timeout, Transport: &http.Transport{DialContext: dial, DisableKeepAlives: true}}
}

// nearly is how close to a dump's making a number must be to count as a time.
const nearly = 48 * time.Hour

var storedTime = regexp.MustCompile(`\b\d{13}\b`)

// load fills the World's database as if the dump had been made just now, so that nothing in it ever expires.
// Only times change, and the sealed rows that hold none are left as they were written.
func (r *release) load(t *testing.T, w *harness.World, dump string) {
	age := storage.At(time.Now()) - r.Made
	renew := func(text string) string {
		return storedTime.ReplaceAllStringFunc(text, func(digits string) string {
			millis, _ := strconv.ParseInt(digits, 10, 64)
			if storage.Millis(millis).Time().Sub(r.Made.Time()).Abs() > nearly {
				return digits
			}
			return strconv.FormatInt(millis+int64(age), 10)
		})
	}
	db := harness.OpenSQL(t, w.Database)
	_, err := db.Exec(dump)
	assert.Check(t, err)
	w.MasterKey = r.MasterKey
	w.Op("migrate")
	for _, place := range []string{
		"logins expires_at", "logins due_at", "tickets expires_at", "counters expires_at", "audit at", "keys created_at", "keys changed_at", "data_keys active_at",
		"session_clients expires_at", "session_clients due_at",
	} {
		table, column, _ := strings.Cut(place, " ")
		assert.Must(db.Exec(fmt.Sprintf(`UPDATE %s SET %s = %[2]s + %d WHERE abs(%[2]s - %[4]d) <= %d`, table, column, age, r.Made, nearly.Milliseconds())))
	}

	store, err := storage.Open(t.Context(), w.Database)
	assert.Check(t, err)
	defer store.Close()
	shared, err := store.Shared(t.Context())
	assert.Check(t, err)
	master, err := seal.ParseKey(r.MasterKey)
	assert.Check(t, err)
	v, err := vault.Open([]seal.Key{master}, shared, nil)
	assert.Check(t, err)
	// No value has this prefix, so every one is opened.
	_, err = store.Reseal(t.Context(), []byte{0}, func(table storage.Table, id string, sealed []byte) ([]byte, error) {
		plain, err := v.Unseal(table, id, sealed)
		if err == nil && table == storage.Logins && strings.HasPrefix(r.AccessToken, id) {
			r.AccessToken = redateToken(r.AccessToken, plain, age)
		}
		if renewed := renew(string(plain)); renewed != string(plain) {
			sealed = v.Seal(table, id, []byte(renewed))
		}
		return sealed, err
	})
	assert.Check(t, err)
	browsers := []cookies{r.Cookies}
	if r.Group != nil {
		browsers = append(browsers, r.Group.Entered, r.Group.Approved.Cookies, r.Group.Waiting.Cookies)
	}
	for _, jar := range browsers {
		for name, value := range jar {
			jar[name] = redateCookie(name, value, v.CookieKey(), age)
		}
	}
}

func TestDataOfEveryReleaseOpensWhole(t *testing.T) {
	t.Parallel()
	dirs, _ := filepath.Glob("testdata/release-*")
	if len(dirs) == 0 {
		t.Fatal("testdata has no release")
	}
	for _, dir := range dirs {
		openRelease(t, dir)
	}
}

func openRelease(t *testing.T, dir string) {
	for _, engine := range engines() {
		t.Run(filepath.Base(dir)+"/"+engine, func(t *testing.T) {
			var r release
			assert.Check(t, json.Unmarshal(read(t, filepath.Join(dir, engine+".json")), &r))
			w, client := releaseWorld(t, engine)
			awaitLogout := addGroup(t, w, http.StatusOK)
			addCaller(w)
			r.load(t, w, string(read(t, filepath.Join(dir, engine+".sql"))))
			if r.Customer != nil {
				assert.Same(t, "the usage", w.Op("usage", "--csv"), r.Customer.Usage)
			}
			w.Replica.Start()
			r.checkLogins(t, w, client)
			r.checkRecords(t, w)
			if r.Group != nil {
				r.Group.check(t, w, client, awaitLogout)
			}
			if r.Customer != nil {
				r.Customer.check(t, w, client)
			}
		})
	}
}

func (r *release) checkLogins(t *testing.T, w *harness.World, client *http.Client) {
	app := withSecret(w.AppWith(t, releaseClient, client), r.Secret)
	expectPerson := func(what string, claims map[string]any) {
		t.Helper()
		if claims["sub"] != r.PairwiseSub || claims["nin"] != defaultNumber {
			t.Errorf("%s gives %v, want the sub %s and the number", what, claims, r.PairwiseSub)
		}
	}
	// The pushed request has the shortest life.
	page := browserOn(t, client).Get(app.OAuth.Endpoint.AuthURL + "?" + url.Values{"client_id": {releaseClient}, "request_uri": {r.Pushed.At}}.Encode())
	expectPerson("the pushed request", r.Pushed.request(app).Finish(t, w.Approve(t, page, "default")).Claims)
	expectPerson("the code", r.Issued.request(app).Exchange(t, r.Issued.At).Claims)
	expectPerson("the access token", app.Userinfo(t, r.AccessToken).JSON)
	expectPerson("the refresh token", app.Userinfo(t, refresh(t, app, r.RefreshToken).Text("access_token")).JSON)

	browser := r.Cookies.browser(t, client)
	silent := app.Request("prompt", "none", "scope", "openid nin")
	expectPerson("the session", silent.Finish(t, browser.Get(silent.URL())).Claims)
	page = w.Approve(t, browser.Get(w.Sim.EAPIURL+"?"+r.Pending.At), "default")
	expectPerson("the pending login", r.Pending.request(app).Finish(t, page).Claims)

	public := w.AppWith(t, harness.ClientID, client)
	for method, want := range r.PublicSubs {
		if sub := loginWith(t, w, public, browserOn(t, client), method).Claims["sub"]; sub != want {
			t.Errorf("a new login with %s has the sub %v, want %s", method, sub, want)
		}
	}
}

func (r *release) checkRecords(t *testing.T, w *harness.World) {
	listed := w.KeyIDs()
	for state, want := range r.Keys {
		if !slices.Equal(listed[state], want) {
			t.Errorf("the %s keys are %v, want %v", state, listed[state], want)
		}
	}
	published, _ := w.PublishedKeys(t)
	if _, err := parseToken(t, r.IDToken).Verify(published); err != nil {
		t.Errorf("the ID token: %v", err)
	}

	missing := maps.Clone(r.Records)
	for _, record := range w.AuditList("--person", defaultNumber) {
		delete(missing, record.Txn)
	}
	if len(missing) > 0 {
		t.Errorf("the person's number does not find %d of their records", len(missing))
	}
	for txn, want := range r.Records {
		var got map[string]any
		if w.OpJSON(&got, "audit", "show", txn); !includes(got, want) {
			t.Errorf("the audit record is\n%v, want\n%v", got, want)
		}
	}
}

// includes lets a later release show more than an earlier one did.
func includes(got, want any) bool {
	members, isObject := want.(map[string]any)
	if !isObject {
		return reflect.DeepEqual(got, want)
	}
	object, _ := got.(map[string]any)
	for name, value := range members {
		if !includes(object[name], value) {
			return false
		}
	}
	return true
}
