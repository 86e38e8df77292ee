// Package cluster keeps replicas in agreement on keys and clients.
//
// Each process holds a View of them in memory and asks the database each second
// whether it is still current. A change is made against one revision, so among
// rivals one wins and the others think again.
package cluster

import (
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
	// maxAge is how old a View may be when it signs or seals. It is less than keys.Propagation.
	maxAge         = 3 * time.Second
	refreshTimeout = 2 * time.Second
)

// A View is the keys and clients at one revision. It never changes.
type View struct {
	Stored  *storage.Shared
	Vault   *vault.Vault
	Keys    *keys.Set
	Clients *clients.Set
}

// A Replica is one process's hold on the database.
type Replica struct {
	Store *storage.Store

	config *config.Config
	known  atomic.Pointer[knowledge]
	// refreshing is a lock that can be waited for with a context.
	refreshing chan struct{}
	outdated   chan error
	created    bool
}

type knowledge struct {
	view *View
	// current is the last time that view was known to be the newest.
	current time.Time
}

// Join opens the database, and sets it up if it is empty.
// One from an earlier release is migrated only if migrate is set.
func Join(ctx context.Context, cfg *config.Config, migrate bool) (*Replica, error) {
	return load(ctx, cfg, permission{setUp: true, migrate: migrate})
}

// JoinTelling is Join that migrates, and tells what a migration is doing or waiting for.
func JoinTelling(ctx context.Context, cfg *config.Config, tell func(doing string)) (*Replica, error) {
	return load(ctx, cfg, permission{setUp: true, migrate: true, tell: tell})
}

// Rejoin is Join for a command whose success on an empty database would mislead.
func Rejoin(ctx context.Context, cfg *config.Config) (*Replica, error) {
	return load(ctx, cfg, permission{})
}

// permission says what may be done to a database that is not ready for use.
type permission struct {
	setUp, migrate bool
	// tell may be nil.
	tell func(doing string)
}

func load(ctx context.Context, cfg *config.Config, may permission) (*Replica, error) {
	r, err := connect(ctx, cfg, may)
	if err != nil {
		return nil, err
	}
	if _, err := r.refresh(ctx, 0); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

// OpenVault is Rejoin for a command that needs neither keys nor clients, which take a while to load.
func OpenVault(ctx context.Context, cfg *config.Config) (*storage.Store, *vault.Vault, error) {
	r, err := connect(ctx, cfg, permission{})
	if err != nil {
		return nil, nil, err
	}
	var v *vault.Vault
	shared, err := r.Store.Shared(ctx)
	if err == nil {
		v, err = vault.Open(cfg.MasterKeys, shared, nil)
	}
	if err != nil {
		r.Close()
		return nil, nil, err
	}
	return r.Store, v, nil
}

func connect(ctx context.Context, cfg *config.Config, may permission) (*Replica, error) {
	if cfg.Installation != "" && IsNewFile(cfg.Database) {
		return nil, ExpectInstallation(cfg, "")
	}
	store, err := storage.Open(ctx, cfg.Database)
	if err != nil {
		return nil, err
	}
	r := &Replica{Store: store, config: cfg, refreshing: make(chan struct{}, 1), outdated: make(chan error, 1)}
	if err := r.prepare(ctx, may); err != nil {
		store.Close()
		return nil, err
	}
	return r, nil
}

// Inspect reads a database without changing it. The View is nil if it is not yet set up or migrated.
func Inspect(ctx context.Context, cfg *config.Config, store *storage.Store, schema storage.Schema) (*View, error) {
	r := &Replica{Store: store, config: cfg}
	if _, err := Identify(ctx, cfg, store, schema); err != nil || schema.Current < schema.Latest {
		return nil, err
	}
	shared, err := store.Shared(ctx)
	if err != nil || shared.Revision == 0 {
		return nil, err
	}
	view, err := r.open(shared, nil)
	if errors.Is(err, errNotConverted) {
		return nil, nil
	}
	return view, err
}

func (r *Replica) prepare(ctx context.Context, may permission) error {
	schema, err := r.Store.Schema(ctx)
	if err != nil {
		return err
	}
	if _, err := Identify(ctx, r.config, r.Store, schema); err != nil {
		return err
	}
	if schema.Current == 0 && !may.setUp {
		return errors.New("the database is empty; check that the database setting names the one in use, or set it up with `op migrate`")
	}
	if schema.Current != 0 && schema.Current < schema.Latest && !may.migrate {
		if err := r.refuseEarlier(ctx, may); err != nil {
			return err
		}
	}
	if err := r.Store.Migrate(ctx, may.tell); err != nil {
		return err
	}
	revision, err := r.Store.Revision(ctx)
	if err == nil && revision == 0 {
		err = r.create(ctx)
		r.created = err == nil
	} else if err == nil {
		err = r.convert(ctx, may)
	}
	if errors.Is(err, storage.ErrStale) {
		return nil
	}
	return err
}

// refuseEarlier tells a database of an earlier release from a new one that another process is half-way through setting up.
func (r *Replica) refuseEarlier(ctx context.Context, may permission) error {
	revision, err := r.Store.Revision(ctx)
	if err != nil || revision == 0 && may.setUp {
		return err
	}
	schema, err := r.Store.Schema(ctx)
	if err == nil && schema.Current < schema.Latest {
		err = fmt.Errorf("the database has schema version %d and this program needs %d; run `op migrate`", schema.Current, schema.Latest)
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
	change.PutKeys, change.Audit = first.PutKeys, first.Audit
	if err := audit.SealChanges(v, audit.Actor(), change.Audit); err != nil {
		return err
	}
	return r.Store.Apply(ctx, 0, change)
}

// Close releases the database.
func (r *Replica) Close() { r.Store.Close() }

// View returns the last View, however old. It never waits.
func (r *Replica) View() *View { return r.known.Load().view }

// Fresh returns a View that is new enough to sign, seal and admit clients by.
func (r *Replica) Fresh(ctx context.Context) (*View, error) {
	if known := r.known.Load(); time.Since(known.current) < maxAge {
		return known.view, nil
	}
	ctx, cancel := context.WithTimeout(ctx, refreshTimeout)
	defer cancel()
	return r.refresh(ctx, maxAge)
}

// Ready asks the database now.
func (r *Replica) Ready(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, refreshTimeout)
	defer cancel()
	_, err := r.refresh(ctx, 0)
	return err
}

// refresh brings the View up to date, unless it is younger than tolerated.
func (r *Replica) refresh(ctx context.Context, tolerated time.Duration) (*View, error) {
	select {
	case r.refreshing <- struct{}{}:
		defer func() { <-r.refreshing }()
	case <-ctx.Done():
		return nil, fmt.Errorf("waiting for the database: %w", ctx.Err())
	}
	var view *View
	if known := r.known.Load(); known != nil {
		if view = known.view; time.Since(known.current) < tolerated {
			return view, nil
		}
	}
	asked := time.Now()
	if err := r.checkSchema(ctx); err != nil {
		return nil, err
	}
	revision, err := r.Store.Revision(ctx)
	if err != nil {
		return nil, err
	}
	if view == nil || view.Stored.Revision != revision {
		shared, err := r.Store.Shared(ctx)
		if err != nil {
			return nil, err
		}
		if view, err = r.open(shared, view); err != nil {
			return nil, err
		}
	}
	r.known.Store(&knowledge{view, asked})
	return view, nil
}

func (r *Replica) open(shared *storage.Shared, previous *View) (view *View, err error) {
	view = &View{Stored: shared}
	if previous != nil {
		view.Vault = previous.Vault
	}
	if view.Vault, err = vault.Open(r.config.MasterKeys, shared, view.Vault); err != nil {
		return nil, err
	}
	if view.Vault.IsFormer() {
		return nil, errNotConverted
	}
	if view.Keys, err = keys.NewSet(shared.Keys, view.Vault); err != nil {
		return nil, err
	}
	var stored []*clients.Client
	for _, row := range shared.Clients {
		c, err := view.StoredClient(row)
		if err != nil {
			r.config.Log.Error("a stored client is refused", "error", err)
			continue
		}
		stored = append(stored, c)
	}
	view.Clients = clients.NewSet(r.config.Clients, stored)
	return view, nil
}

// change stores what plan makes of the newest View, planning anew if someone else got there first.
func (r *Replica) change(ctx context.Context, plan func(*View) (storage.Change, error)) error {
	for {
		view, err := r.refresh(ctx, 0)
		if err != nil {
			return err
		}
		change, err := plan(view)
		if err == nil {
			err = audit.SealChanges(view.Vault, audit.Actor(), change.Audit)
		}
		if err != nil {
			return err
		}
		if err := r.Store.Apply(ctx, view.Stored.Revision, change); !errors.Is(err, storage.ErrStale) {
			if err == nil {
				_, err = r.refresh(ctx, 0)
			}
			return err
		}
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
