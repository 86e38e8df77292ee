// Package cluster keeps the replicas of one installation in agreement on keys and clients.
//
// Each process holds them in memory as a View, and asks the database every second whether their revision number has
// changed. Changes use optimistic locking: a change is stored only if the revision that it was planned on is still
// the current one. Otherwise it is planned again on the new revision.
package cluster

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"portvakt/internal/audit"
	"portvakt/internal/clients"
	"portvakt/internal/config"
	"portvakt/internal/keys"
	"portvakt/internal/vault"
	"portvakt/storage"
)

const (
	pollEvery = time.Second
	// maxAge is how old a View may be when it is used to sign or seal. It is less than keys.Propagation, so every
	// replica knows a new key before any replica uses it.
	maxAge         = 3 * time.Second
	refreshTimeout = 2 * time.Second
)

// A View is an immutable snapshot of the keys and clients at one revision.
type View struct {
	Stored  *storage.Shared
	Vault   *vault.Vault
	Keys    *keys.Set
	Clients *clients.Set

	// opened has the stored clients by id, so that the next View need not decrypt those that have not changed.
	opened map[string]openedClient
}

// An openedClient is a stored client, and the sealed value that it came from.
type openedClient struct {
	sealed []byte
	client *clients.Client
}

// A Replica is one process's connection to the database, together with its latest View.
type Replica struct {
	Store *storage.Store

	// config is the configuration at the start. Only its settings that need a restart stay current.
	config *config.Config
	cached atomic.Pointer[cachedView]
	// refreshing is a lock that can be waited for with a context.
	refreshing chan struct{}
	// reader and reloaded are guarded by refreshing. reloaded is the configuration now in use.
	reader   *storage.SharedReader
	reloaded *config.Config
	file     fileState
	outdated chan error
	created  bool
}

// A cachedView is the latest View that was loaded.
type cachedView struct {
	view *View
	// confirmedAt is the last time that the database confirmed that view was the newest.
	confirmedAt time.Time
}

// Join opens the database, and sets it up if it is empty.
// One from an earlier release is migrated only if migrate is set.
func Join(ctx context.Context, cfg *config.Config, migrate bool) (*Replica, error) {
	return load(ctx, cfg, openOptions{setUp: true, migrate: migrate})
}

// JoinForClient is Join without migration, for a command about one client. Its Views have no other stored client.
func JoinForClient(ctx context.Context, cfg *config.Config, id string) (*Replica, error) {
	return load(ctx, cfg, openOptions{setUp: true, onlyClient: id})
}

// JoinWithProgress is Join with migration allowed. It calls progress with what a migration is doing or waiting for.
func JoinWithProgress(ctx context.Context, cfg *config.Config, progress func(doing string)) (*Replica, error) {
	return load(ctx, cfg, openOptions{setUp: true, migrate: true, progress: progress})
}

// JoinExisting opens a database that is already set up and migrated, and refuses any other. It is for commands whose
// success on an empty database would hide that the wrong one is configured.
func JoinExisting(ctx context.Context, cfg *config.Config) (*Replica, error) {
	return load(ctx, cfg, openOptions{})
}

// openOptions say what may be done to a database that is not ready for use.
type openOptions struct {
	setUp, migrate bool
	// onlyClient, if set, is the id of the only stored client to load.
	onlyClient string
	// progress is told what a migration is doing. It may be nil.
	progress func(doing string)
}

func load(ctx context.Context, cfg *config.Config, opts openOptions) (*Replica, error) {
	r, err := connect(ctx, cfg, opts)
	if err != nil {
		return nil, err
	}
	if _, err := r.refresh(ctx, 0); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

// OpenVault opens the database as Rejoin does, but skips the keys and clients, which are slow to load. The caller
// must close the Store.
func OpenVault(ctx context.Context, cfg *config.Config) (*storage.Store, *vault.Vault, error) {
	r, err := connect(ctx, cfg, openOptions{})
	if err != nil {
		return nil, nil, err
	}
	var v *vault.Vault
	shared, err := r.Store.InstallationKeys(ctx)
	if err == nil {
		v, err = vault.Open(cfg.MasterKeys, shared, nil)
	}
	if err != nil {
		r.Close()
		return nil, nil, err
	}
	return r.Store, v, nil
}

func connect(ctx context.Context, cfg *config.Config, opts openOptions) (*Replica, error) {
	if cfg.Installation != "" && IsNewFile(cfg.Database) {
		return nil, ExpectInstallation(cfg, "")
	}
	store, err := cfg.OpenDatabase(ctx)
	if err != nil {
		return nil, err
	}
	r := &Replica{
		Store: store, config: cfg, reloaded: cfg, reader: store.NewSharedReader(opts.onlyClient),
		refreshing: make(chan struct{}, 1), outdated: make(chan error, 1),
	}
	if err := r.prepare(ctx, opts); err != nil {
		store.Close()
		return nil, err
	}
	return r, nil
}

// Inspect reads a database without changing it. The View is nil if it is not yet set up or migrated.
func Inspect(ctx context.Context, cfg *config.Config, store *storage.Store, schema storage.Schema) (*View, error) {
	r := &Replica{Store: store, config: cfg, reloaded: cfg}
	if _, err := Identify(ctx, cfg, store, schema); err != nil || schema.Current < schema.Latest {
		return nil, err
	}
	shared, err := store.Shared(ctx)
	if err != nil || shared.Revision == 0 {
		return nil, err
	}
	view, err := r.buildView(shared, nil)
	if errors.Is(err, errNotConverted) {
		return nil, nil
	}
	return view, err
}

// prepare verifies that the database is the configured installation. It then sets it up, migrates it or converts it,
// as far as opts allow.
func (r *Replica) prepare(ctx context.Context, opts openOptions) error {
	schema, err := r.Store.Schema(ctx)
	if err != nil {
		return err
	}
	if _, err := Identify(ctx, r.config, r.Store, schema); err != nil {
		return err
	}
	if schema.Current == 0 && !opts.setUp {
		return errors.New("the database is empty; check that the database setting names the one in use, " +
			"or set it up with `op migrate`")
	}
	if schema.Current != 0 && schema.Current < schema.Latest && !opts.migrate {
		if err := r.refuseOldSchema(ctx, opts); err != nil {
			return err
		}
	}
	if err := r.Store.Migrate(ctx, opts.progress); err != nil {
		return err
	}
	revision, err := r.Store.Revision(ctx)
	if err != nil {
		return err
	}
	if revision == 0 {
		err = r.create(ctx)
		r.created = err == nil
	} else {
		err = r.convertLegacyData(ctx, opts)
	}
	if errors.Is(err, storage.ErrStale) {
		// Another process set the database up first.
		return nil
	}
	return err
}

// refuseOldSchema fails if the database has an earlier release's schema. A new database that another process is
// still setting up also has an old schema version for a moment, but it has no revision yet and is let through.
func (r *Replica) refuseOldSchema(ctx context.Context, opts openOptions) error {
	revision, err := r.Store.Revision(ctx)
	if err != nil || (revision == 0 && opts.setUp) {
		return err
	}
	schema, err := r.Store.Schema(ctx)
	if err == nil && schema.Current < schema.Latest {
		err = fmt.Errorf("the database has schema version %d and this program needs %d; run `op migrate`",
			schema.Current, schema.Latest)
	}
	return err
}

// create stores the subject secret and the first keys together.
func (r *Replica) create(ctx context.Context) error {
	v, change := vault.Create(r.config.MasterKeys[0])
	first, err := r.planKeys(&View{Stored: &storage.Shared{}, Vault: v}, "at the first start", (*keys.Plan).Maintain)
	if err != nil {
		return err
	}
	change.PutKeys = first.PutKeys
	change.Audit = first.Audit
	if err := audit.SealChanges(v, audit.Actor(), change.Audit); err != nil {
		return err
	}
	return r.Store.Apply(ctx, 0, change)
}

// Close tells the other replicas that this one's configuration is no longer in use, and releases the database.
func (r *Replica) Close() {
	r.file.mu.Lock()
	defer r.file.mu.Unlock()
	r.endConfigLease(context.Background(), r.file.configLease)
	r.file.configLease = ""
	r.Store.Close()
}

// View returns the last View, however old. It never waits.
func (r *Replica) View() *View { return r.cached.Load().view }

// FreshView returns a View that is at most maxAge old, and asks the database only if the cached one is older. Use it for
// signing, sealing and authenticating clients.
func (r *Replica) FreshView(ctx context.Context) (*View, error) {
	if cached := r.cached.Load(); time.Since(cached.confirmedAt) < maxAge {
		return cached.view, nil
	}
	ctx, cancel := context.WithTimeout(ctx, refreshTimeout)
	defer cancel()
	return r.refresh(ctx, maxAge)
}

// Ready refreshes the View now, and fails if the database does not answer.
func (r *Replica) Ready(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, refreshTimeout)
	defer cancel()
	_, err := r.refresh(ctx, 0)
	return err
}

// refresh brings the View up to date, unless it was confirmed less than acceptedAge ago.
func (r *Replica) refresh(ctx context.Context, acceptedAge time.Duration) (*View, error) {
	select {
	case r.refreshing <- struct{}{}:
		defer func() { <-r.refreshing }()
	case <-ctx.Done():
		return nil, fmt.Errorf("waiting for the database: %w", ctx.Err())
	}
	var view *View
	if cached := r.cached.Load(); cached != nil {
		view = cached.view
		if time.Since(cached.confirmedAt) < acceptedAge {
			return view, nil
		}
	}
	startedAt := time.Now()
	if err := r.checkSchema(ctx); err != nil {
		return nil, err
	}
	revision, err := r.Store.Revision(ctx)
	if err != nil {
		return nil, err
	}
	if view == nil || view.Stored.Revision != revision {
		shared, err := r.reader.Read(ctx)
		if err != nil {
			return nil, err
		}
		if view, err = r.buildView(shared, view); err != nil {
			return nil, err
		}
	}
	r.cached.Store(&cachedView{view, startedAt})
	return view, nil
}

// buildView decrypts the stored keys and clients. previous is the View that it replaces, or nil. A stored client
// that fails its integrity check is logged and left out.
func (r *Replica) buildView(shared *storage.Shared, previous *View) (view *View, err error) {
	view = &View{Stored: shared, opened: make(map[string]openedClient, len(shared.Clients))}
	var openedBefore map[string]openedClient
	if previous != nil {
		openedBefore = previous.opened
		view.Vault = previous.Vault
	}
	view.Vault, err = vault.Open(r.config.MasterKeys, shared, view.Vault)
	if err != nil {
		return nil, err
	}
	if view.Vault.IsLegacy() {
		return nil, errNotConverted
	}
	view.Keys, err = keys.NewSet(shared.Keys, view.Vault)
	if err != nil {
		return nil, err
	}
	for _, row := range shared.Clients {
		opened, ok := openedBefore[row.ID]
		if !ok || !bytes.Equal(opened.sealed, row.Sealed) {
			opened.client, err = view.StoredClient(row)
			if err != nil {
				r.config.Log.Error("a stored client is refused", "error", err)
				continue
			}
		}
		view.opened[row.ID] = openedClient{row.Sealed, opened.client}
	}
	view.Clients = view.clientSet(r.reloaded)
	return view, nil
}

// applyChange calls plan with the newest View, and stores the change that it returns. If another process has changed
// the database in between, it calls plan again with the new View.
func (r *Replica) applyChange(ctx context.Context, plan func(*View) (storage.Change, error)) error {
	for {
		view, err := r.refresh(ctx, 0)
		if err != nil {
			return err
		}
		change, err := plan(view)
		if err != nil {
			return err
		}
		if err := audit.SealChanges(view.Vault, audit.Actor(), change.Audit); err != nil {
			return err
		}
		err = r.Store.Apply(ctx, view.Stored.Revision, change)
		if errors.Is(err, storage.ErrStale) {
			continue
		}
		if err != nil {
			return err
		}
		_, err = r.refresh(ctx, 0)
		return err
	}
}

func sleepUntil(ctx context.Context, t time.Time) error {
	select {
	case <-time.After(time.Until(t)):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
