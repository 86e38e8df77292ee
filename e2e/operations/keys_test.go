package operations

import (
	"net/http"
	"net/url"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/go-jose/go-jose/v4"

	"portvakt/e2e/internal/harness"
	"portvakt/e2e/internal/traffic"
	"portvakt/internal/audit"
	"portvakt/internal/seal"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

func TestResealDuringLogins(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, traffic.Options(harness.Options{}))
	app, db := w.App(t, harness.ClientID), harness.OpenSQL(t, w.Database)
	before := app.Login(t, "freja", "accents")
	logins := traffic.Start(t, w, traffic.Methods(), nil)
	// A sealed value begins with its format, and the id of its data key.
	dataKeysInUse := func() (ids string) {
		assert.Check(t, db.QueryRow(`SELECT string_agg(DISTINCT encode(substr(sealed, 2, 4), 'hex'), ' ') FROM (
			SELECT sealed FROM secrets UNION ALL SELECT sealed FROM keys UNION ALL SELECT sealed FROM logins UNION ALL SELECT sealed FROM audit) AS every`).Scan(&ids))
		return ids
	}
	oldDataKey, oldMasterKey, settings := dataKeysInUse(), w.MasterKey, w.Settings

	// The replica is never told the new key.
	w.MasterKey, w.Settings = seal.NewKey().Base64(), settings+"\nold_master_key: "+oldMasterKey
	interrupted := w.Command("keys", "reseal")
	assert.Check(t, interrupted.Start())
	t.Cleanup(func() { _ = interrupted.Process.Kill() })
	harness.Eventually(t, "the reseal to begin", func() (begun bool) {
		assert.Check(t, db.QueryRow("SELECT count(*) > 1 FROM data_keys").Scan(&begun))
		return begun
	})
	_ = interrupted.Process.Kill() // on a very slow machine it may have finished
	_ = interrupted.Wait()
	logins.AwaitLogins()
	w.Op("keys", "reseal")
	w.Settings = settings
	logins.AwaitLogins()
	if now := dataKeysInUse(); strings.Contains(now, oldDataKey) {
		t.Errorf("the old data key %s is still among those in use: %s", oldDataKey, now)
	}
	logins.StopAndVerify()
	logins.ExpectNoFailedRequest()

	w.Stop()
	w.Replica.Start()
	if sub := app.Login(t, "eapi-bankid", "accents").Claims["sub"]; sub != before.Claims["sub"] {
		t.Errorf("the sub %v became %v", before.Claims["sub"], sub)
	}
	expectKept(t, w, before)
	w.MasterKey = oldMasterKey
	if output, err := w.Command("audit", "show", txnOf(before)).CombinedOutput(); err == nil || !strings.Contains(string(output), "wrong master key") {
		t.Errorf("the old master key gave %v: %s", err, output)
	}
}

// expectKept checks that the tokens and the evidence of an earlier Freja login are still good.
func expectKept(t *testing.T, w *harness.World, tokens *harness.Tokens) {
	t.Helper()
	app := w.App(t, harness.ClientID)
	if _, err := app.Verifier.Verify(t.Context(), tokens.IDToken); err != nil {
		t.Errorf("the earlier ID token: %v", err)
	}
	if reply := app.Userinfo(t, tokens.AccessToken); reply.Text("sub") != tokens.Claims["sub"] {
		t.Errorf("the earlier access token gives %s", reply.Body)
	}
	var record audit.Record
	if w.OpJSON(&record, "audit", "show", txnOf(tokens)); record.Evidence.JWS == "" {
		t.Errorf("the earlier login has lost its evidence: %+v", record)
	}
}

func TestRestoredBackupServesTheSameKeysAndSubjects(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		engine, database string
		// copy runs the commands in docs/guides/database.md.
		copy func(t *testing.T, from string) (to string)
	}{
		{"Postgres", "", func(t *testing.T, from string) string {
			file, to := filepath.Join(t.TempDir(), "op.dump"), testenv.Database(t)
			pgDump(t, from, "--format=custom", "--file="+file)
			run(t, testenv.PostgresProgram(t, "pg_restore"), "--no-owner", "--dbname="+to, file)
			return to
		}},
		{"SQLite", filepath.Join(t.TempDir(), "op.db"), func(t *testing.T, from string) string {
			to := filepath.Join(filepath.Dir(from), "op.backup.db")
			run(t, sqliteProgram(t), "-cmd", ".timeout 30000", from, ".backup "+to)
			return to
		}},
	} {
		t.Run(c.engine, func(t *testing.T) {
			w := harness.Prepare(t, harness.Options{Database: c.database})
			secret := addClient(w, "stored", "--subject", "pairwise")
			w.Replica.Start()
			app, stored := w.App(t, harness.ClientID), withSecret(w.App(t, "stored"), secret)
			public, pairwise := app.Login(t, "freja", "default"), stored.Login(t, "eapi-bankid", "default")
			keys, _ := w.PublishedKeys(t)

			w.Database = c.copy(t, w.Database)
			later := app.Login(t, "eapi-bankid", "default")
			w.Stop()
			w.Op("check")
			w.Replica.Start()

			if app.Userinfo(t, later.AccessToken).Status != http.StatusUnauthorized {
				t.Fatal("a login from after the backup is known, so this is not the restored database")
			}
			if restored, _ := w.PublishedKeys(t); !reflect.DeepEqual(restored, keys) {
				t.Error("the JWKS has changed")
			}
			for app, before := range map[*harness.App]*harness.Tokens{app: public, stored: pairwise} {
				if sub := app.Login(t, "eapi-bankid", "default").Claims["sub"]; sub != before.Claims["sub"] {
					t.Errorf("at %s the sub %v became %v", app.OAuth.ClientID, before.Claims["sub"], sub)
				}
			}
			if reply := refresh(t, stored, pairwise.RefreshToken); reply.Status != http.StatusOK {
				t.Errorf("the refresh token gives %s", reply.Body)
			}
			expectKept(t, w, public)
		})
	}
}

func sqliteProgram(t *testing.T) string {
	return testenv.Program(t, "apt-get install sqlite3, or brew install sqlite", "sqlite3")
}

func parseToken(t *testing.T, idToken string) *jose.JSONWebSignature {
	token, err := jose.ParseSignedCompact(idToken, []jose.SignatureAlgorithm{jose.RS256})
	assert.Check(t, err)
	return token
}

func TestRotateKeepsTokensAndRevokeEndsThem(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, harness.Options{})
	app := w.App(t, harness.ClientID)
	login := func() string { return app.Login(t, "eapi-bankid", "default").IDToken }
	// Both a client that fetches the JWKS now and the provider itself are asked.
	expectValid := func(idToken string, want bool) {
		t.Helper()
		_, err := w.App(t, harness.ClientID).Verifier.Verify(t.Context(), idToken)
		info := withSecret(app, "").Post(t, "/tokeninfo", url.Values{"id_token": {idToken}})
		if (err == nil) != want || (info.Status == http.StatusOK) != want {
			t.Errorf("want valid to be %v; the client says %v, and tokeninfo %s", want, err, info.Body)
		}
	}

	first, next := login(), w.KeyIDs()["RS256 next"][0]
	w.Op("keys", "rotate")
	withinFiveSeconds(t, "the next key to sign", func() bool { return parseToken(t, login()).Signatures[0].Header.KeyID == next })
	leaked := login()
	expectValid(leaked, true)

	w.Op("keys", "revoke", next)
	withinFiveSeconds(t, "the key to leave the JWKS", func() bool {
		keys, _ := w.PublishedKeys(t)
		return len(keys.Key(next)) == 0
	})
	expectValid(leaked, false)
	expectValid(first, true)
	expectValid(login(), true)
	if records := w.AuditList("--outcome", "revoked"); len(records) != 1 || !strings.Contains(records[0].Detail, next) {
		t.Errorf("want one record of the revocation, got %+v", records)
	}
}
