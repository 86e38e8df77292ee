package cluster

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"portvakt/internal/config"
	"portvakt/internal/vault"
	"portvakt/storage"
)

// ErrOtherInstallation means that the database holds a different installation than the "installation" setting names.
var ErrOtherInstallation = errors.New("wrong database")

// NewSubjectsWarning is the end of a warning that a new subject secret is made. It explains the consequence and the fix.
const NewSubjectsWarning = "every person gets a new sub. That is right for a new installation. If people have logged in before, " +
	"set database to the one that they used, and move it with `op database copy`"

// Identify returns the id of the installation in a database, or "" if it holds none yet. It changes nothing. It
// fails if the database is an unfinished copy, if the master key is wrong, or if the configuration names another
// installation.
func Identify(ctx context.Context, cfg *config.Config, store *storage.Store, schema storage.Schema) (string, error) {
	if err := store.CheckWhole(ctx); err != nil {
		return "", err
	}
	if schema.Current == 0 {
		return "", ExpectInstallation(cfg, "")
	}
	shared, err := store.InstallationKeys(ctx)
	if err != nil {
		return "", err
	}
	if len(shared.DataKeys) == 0 {
		return "", ExpectInstallation(cfg, "")
	}
	v, err := vault.Open(cfg.MasterKeys, shared, nil)
	if errors.Is(err, vault.ErrWrongMasterKey) && cfg.Installation != "" {
		return "", fmt.Errorf("%w. Or the database holds another installation than %s: check the database setting",
			err, cfg.Installation)
	}
	if err != nil {
		return "", err
	}
	return v.Installation(), ExpectInstallation(cfg, v.Installation())
}

// ExpectInstallation fails if the configuration names an installation other than found. found is the id in the
// database, or "" if the database is empty.
func ExpectInstallation(cfg *config.Config, found string) error {
	if cfg.Installation == "" || cfg.Installation == found {
		return nil
	}
	holds := "holds the installation " + found
	if found == "" {
		holds = "is empty"
	}
	return fmt.Errorf("%w: installation is %s, but this database %s, and nothing was changed; set database to the one in use, "+
		"or fill an empty one with `op database copy` or a backup. To give every person a new sub, remove the setting installation",
		ErrOtherInstallation, cfg.Installation, holds)
}

// IsNewFile reports whether database names an SQLite file that is missing or empty, so that opening it would set it
// up.
func IsNewFile(database string) bool {
	if storage.IsPostgres(database) {
		return false
	}
	info, err := os.Stat(database)
	if err != nil {
		return errors.Is(err, fs.ErrNotExist)
	}
	return !info.IsDir() && info.Size() == 0
}

// Created reports whether this process set the database up, and so made its subject secret.
func (r *Replica) Created() bool { return r.created }

// Copy copies the configured database into the empty database to. It returns the installation's id and a summary of
// what was copied. It does not change the source.
func Copy(ctx context.Context, cfg *config.Config, to string, progress storage.Progress) (string, *storage.Copy, error) {
	errEmpty := errors.New("there is nothing to copy: the configured database is empty; " +
		"database must name the one in use, and --to the new one")
	if IsNewFile(cfg.Database) {
		return "", nil, errEmpty
	}
	source, err := cfg.OpenDatabase(ctx)
	if err != nil {
		return "", nil, err
	}
	defer source.Close()
	schema, err := source.Schema(ctx)
	if err != nil {
		return "", nil, err
	}
	id, err := Identify(ctx, cfg, source, schema)
	if err != nil {
		return "", nil, err
	}
	if id == "" {
		return "", nil, errEmpty
	}
	target, err := cfg.OpenOtherDatabase(ctx, to)
	if err != nil {
		return "", nil, fmt.Errorf("--to: %w", err)
	}
	defer target.Close()
	copied, err := source.CopyTo(ctx, target, progress)
	return id, copied, err
}
