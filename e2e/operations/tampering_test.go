package operations

import (
	"encoding/json"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/seal"
	"portvakt/internal/testonly/assert"
)

func TestWritingToTheDatabaseIsNotEnoughToBeSomeone(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, harness.Options{Settings: "lifetimes: {code: 10m}", Clients: lasting("shop") + lasting("bank")})
	db := harness.OpenSQL(t, w.Database)
	write := func(t *testing.T, sql string, args ...any) {
		t.Helper()
		if n := assert.Must(assert.Must(db.Exec(sql, args...)).RowsAffected()); n == 0 {
			t.Fatalf("%s changed nothing", sql)
		}
	}

	t.Run("no token can be made, nor a revoked one revived", func(t *testing.T) {
		h := hold(t, w, "shop", "eapi-bankid", "default")
		id := h.tokens.AccessToken[:22]
		mine := id + seal.NewSecret()
		write(t, `UPDATE logins SET access_hash = $1, access_expires = expires_at WHERE id = $2`, seal.Hash(mine), id)
		assert.Same(t, "the made token", h.app.Userinfo(t, mine).Status, http.StatusUnauthorized)
		h.app.Post(t, "/revoke", url.Values{"token": {h.tokens.AccessToken}})
		write(t, `UPDATE logins SET stage = 'redeemed' WHERE id = $1`, id)
		assert.Same(t, "the revoked token", h.app.Userinfo(t, h.tokens.AccessToken).Status, http.StatusUnauthorized)
	})
	t.Run("no login can be moved, or hidden from a revocation", func(t *testing.T) {
		for _, change := range []string{"client_id = 'bank'", "person = NULL", "method = 'freja'"} {
			h := hold(t, w, "shop", "eapi-bankid", "default")
			write(t, `UPDATE logins SET `+change+` WHERE id IN ($1, $2)`, h.tokens.AccessToken[:22], h.code[:22])
			write(t, `UPDATE tickets SET `+change)
			assert.Same(t, change, append(h.works(t), h.hasSession(t)), append(none, false))
			h.app = w.App(t, "bank")
			assert.Same(t, change+", at the other client", h.works(t), none)
		}
	})
	t.Run("no client can be added or altered", func(t *testing.T) {
		stored := withSecret(w.App(t, "stored"), addClient(w, "stored"))
		withinFiveSeconds(t, "the stored client", func() bool { return authenticates(t, stored) })
		settings := assert.Must(json.Marshal(map[string]any{
			"id": "mine", "methods": []string{"freja"}, "secrets": []any{map[string]any{"hash": seal.Hash(harness.Secret)}},
		}))
		write(t, `INSERT INTO clients (id, former_settings) VALUES ('mine', $1)`, string(settings))
		write(t, `UPDATE clients SET id = 'renamed' WHERE id = 'stored'`)
		write(t, `UPDATE shared SET revision = revision + 1`)
		withinFiveSeconds(t, "the change", func() bool { return !authenticates(t, stored) })
		if authenticates(t, w.App(t, "mine")) || authenticates(t, withSecret(w.App(t, "renamed"), stored.OAuth.ClientSecret)) || !authenticates(t, w.App(t, "shop")) {
			t.Error("the wrong clients are served")
		}
		if output, _ := w.Command("check").CombinedOutput(); !strings.Contains(string(output), `"mine" was changed or added`) {
			t.Errorf("op check says %s", output)
		}
		w.Op("clients", "remove", "mine")
	})
	t.Run("verify names each record that was changed or added, and no other", func(t *testing.T) {
		w.Op("audit", "verify")
		records := w.AuditList("--outcome", "success")
		changes := []string{"at = at + 1", "outcome = 'cancelled'", "client_id = 'bank'", "sub = 'x'", "address = ''", "actor = 'x'", "person = NULL", "sealed = NULL"}
		for i, change := range changes[:len(records)-1] {
			write(t, `UPDATE audit SET `+change+` WHERE id = $1`, records[i].Txn)
		}
		intact := records[len(records)-1].Txn
		write(t, `UPDATE audit SET sealed = NULL WHERE kind = 'client'`)
		write(t, `INSERT INTO audit SELECT 'copied', at, kind, outcome, client_id, method, amr, acr, sub, address, detail, person, sealed FROM audit WHERE id = $1`, intact)
		output, err := w.Command("audit", "verify").CombinedOutput()
		if err == nil || strings.Contains(string(output), intact) {
			t.Errorf("got %v: %s", err, output)
		}
		for _, record := range append(records[:len(records)-1], w.AuditList("--client", "stored")...) {
			if !strings.Contains(string(output), record.Txn) || !strings.Contains(string(output), "copied") {
				t.Errorf("%s or the copy is not named in %s", record.Txn, output)
			}
		}
	})
}

// Whoever has kept rows from before the upgrade must not be able to edit them in the old form and put them back.
func TestNothingPassesInTheFirstReleasesFormAfterTheConversion(t *testing.T) {
	t.Parallel()
	var r release
	assert.Check(t, json.Unmarshal(read(t, filepath.Join("testdata", "release-1", "sqlite.json")), &r))
	w, client := releaseWorld(t, "sqlite")
	keep := "\nCREATE TABLE kept AS SELECT * FROM logins; CREATE TABLE kept_secrets AS SELECT * FROM secrets;"
	r.load(t, w, string(read(t, filepath.Join("testdata", "release-1", "sqlite.sql")))+keep)
	db, id := harness.OpenSQL(t, w.Database), r.AccessToken[:22]
	mine := id + seal.NewSecret()
	assert.Must(db.Exec(`UPDATE logins SET sealed = (SELECT sealed FROM kept WHERE id = $1), access_hash = $2, access_expires = expires_at WHERE id = $1`, id, seal.Hash(mine)))
	w.Op("migrate")
	w.Replica.Start()
	assert.Same(t, "the made token", w.AppWith(t, releaseClient, client).Userinfo(t, mine).Status, http.StatusUnauthorized)

	w.Stop()
	assert.Must(db.Exec(`DELETE FROM secrets; INSERT INTO secrets SELECT * FROM kept_secrets`))
	if output, err := w.Command("migrate").CombinedOutput(); err == nil || !strings.Contains(string(output), "does not open") {
		t.Errorf("with the old subject secret back: %v, %s", err, output)
	}
}
