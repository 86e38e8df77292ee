package check

import (
	"context"
	"errors"
	"os"
	"path/filepath"

	"portvakt/internal/cluster"
	"portvakt/internal/demo"
	"portvakt/internal/vault"
	"portvakt/storage"
)

// checkDatabase checks the connection, the role's privileges, the schema, the master key and the stored clients. It
// stops at the first failure that the later checks depend on.
func (c checker) checkDatabase(ctx context.Context, r *report) {
	if c.Database == "" || c.hasProblem("database") {
		r.add(Warning, "database", "not tried; correct the setting first")
		return
	}
	if cluster.IsNewFile(c.Database) {
		c.checkNewSQLiteFile(r)
		return
	}
	store, err := c.OpenDatabase(ctx)
	if err != nil {
		r.add(Failed, "database", "%v", err)
		return
	}
	defer store.Close()
	if !c.checkPrivileges(ctx, r, store) {
		return
	}
	schema, err := store.Schema(ctx)
	if err == nil {
		err = store.CheckWhole(ctx)
	}
	switch {
	case err != nil:
		r.add(Failed, "database", "%v", err)
		return
	case schema.Current == 0:
		r.add(OK, "database", "it answers, and is empty; `op serve` will set it up")
		c.checkInstallation(r, "")
		return
	case schema.Current < schema.Latest:
		r.add(Warning, "database", "it has schema version %d; `op migrate` or `op serve` brings it to %d",
			schema.Current, schema.Latest)
	case schema.Current > schema.Latest:
		r.add(Warning, "database", "it has schema version %d, from a later release; this program has %d and can serve, "+
			"but should be upgraded", schema.Current, schema.Latest)
	default:
		r.add(OK, "database", "it answers, and has schema version %d", schema.Current)
	}
	if len(c.MasterKeys) == 0 || c.hasProblem("master_key", "old_master_key") {
		r.add(Warning, "master key", "not tried; correct the setting first")
		return
	}
	var view *cluster.View
	id, err := cluster.Identify(ctx, c.Config, store, schema)
	if err == nil {
		c.checkInstallation(r, id)
		view, err = cluster.Inspect(ctx, c.Config, store, schema)
	}
	switch {
	case errors.Is(err, vault.ErrWrongMasterKey):
		r.add(Failed, "master key", "%v", err)
	case errors.Is(err, cluster.ErrOtherInstallation):
		r.add(Failed, "installation", "%v", err)
	case err != nil:
		r.add(Failed, "database", "%v", err)
	case view != nil:
		c.checkStoredData(r, view)
	}
}

// checkPrivileges adds a result for each shortcoming of the database role, and reports whether it can serve logins.
func (c checker) checkPrivileges(ctx context.Context, r *report, store *storage.Store) bool {
	shortfalls, err := store.Shortfalls(ctx)
	enough := err == nil
	if err != nil {
		r.add(Failed, "database", "%v", err)
	}
	for _, shortfall := range shortfalls {
		status := Warning
		if shortfall.Serious {
			status = Failed
			enough = false
		}
		r.add(status, "database", "%s", shortfall.Detail)
	}
	return enough
}

// checkInstallation compares the setting installation with id, the id of the installation in the database. id is ""
// if the database is empty.
func (c checker) checkInstallation(r *report, id string) {
	switch err := cluster.ExpectInstallation(c.Config, id); {
	case err != nil:
		r.add(Failed, "installation", "%v", err)
	case id == "":
		r.add(Warning, "installation",
			"the database holds none, so `op serve` would make a new subject secret, and %s", cluster.NewSubjectsWarning)
	case c.Installation == "":
		r.add(OK, "installation", "%s (to refuse every other database, add the setting installation: %[1]s)", id)
	default:
		r.add(OK, "installation", "%s is the one that the configuration names", id)
	}
}

func (c checker) checkStoredData(r *report, view *cluster.View) {
	c.checkMasterKey(r, view.Vault)
	c.checkStoredClients(r, view)
}

// checkNewSQLiteFile checks that an SQLite database that does not exist yet can be created.
func (c checker) checkNewSQLiteFile(r *report) {
	dir := filepath.Dir(c.Database)
	trial, err := os.CreateTemp(dir, ".op-check-")
	if err == nil {
		err = errors.Join(trial.Close(), os.Remove(trial.Name()))
	}
	if err != nil {
		r.add(Failed, "database", "no file can be made in %s; create the folder, and let this user write to it: %v", dir, err)
		return
	}
	r.add(OK, "database", "%s is not set up yet; `op serve` will do that", c.Database)
	c.checkInstallation(r, "")
}

func (c checker) checkMasterKey(r *report, v *vault.Vault) {
	switch {
	case c.MasterKeys[0].Base64() == demo.MasterKey:
		r.add(Warning, "master key",
			"it is the demo's, which everyone knows; start afresh with `op init` before real people log in")
	case !v.WrappedBy(c.MasterKeys[0]):
		r.add(Warning, "master key", "the database still needs old_master_key; run `op keys reseal`")
	case len(v.WithoutHandovers()) > 0:
		r.add(Warning, "master key", "a reseal has not finished; run `op keys reseal` again")
	case len(c.MasterKeys) > 1:
		r.add(Warning, "master key", "old_master_key is no longer needed; remove it")
	default:
		r.add(OK, "master key", "it opens the database")
	}
}

func (c checker) checkStoredClients(r *report, view *cluster.View) {
	if c.hasProblem("methods", "upstreams", "keys") {
		r.add(Warning, "clients", "not tried; correct the configuration first")
		return
	}
	before := len(*r)
	offer := c.Offer()
	for _, row := range view.Stored.Clients {
		name := "client " + row.ID
		client, err := view.StoredClient(row)
		switch {
		case err != nil:
			r.add(Failed, name, "%v", err)
		case view.Clients.Get(row.ID).InFile:
			r.add(Warning, name,
				"it is both in the file, which wins, and in the database; drop the stored one with `op clients remove`")
		default:
			for _, fault := range client.Check(offer) {
				r.add(Warning, name, "%s: %s (change it with `op clients update`)", fault.Key, fault.Message)
			}
			r.addClientWarnings(client)
			c.checkSubject(r, client)
			c.checkFAPI(r, client)
			checkBackchannel(r, client)
		}
	}
	if len(c.Clients)+len(view.Stored.Clients) == 0 {
		r.add(Warning, "clients", "there are none; add one with `op clients add`")
	} else if len(*r) == before {
		r.add(OK, "clients", "%d in the file, and %d in the database", len(c.Clients), len(view.Stored.Clients))
	}
}
