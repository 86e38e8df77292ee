// Package subjects keeps the subs that another provider gave, so that an application that moves to Portvakt keeps its accounts.
//
// A person's own sub is the one that Portvakt gives them without an import.
//
// An imported sub belongs to one client and one identity number. It is a sealed row, found by keyed hashes of the number
// and of the sub. An import adds its rows in short transactions, so that logins never wait long for it. The rows are
// ignored until one last write says that the import has finished, and each replica learns of that with its keys and clients.
package subjects

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"portvakt/internal/cluster"
	"portvakt/internal/vault"
	"portvakt/storage"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

// AuditDetail is in the detail of each audit record of a login that gave an imported sub. The record's own sub is still
// the derived one, because that column is not sealed and an imported sub can be a name or a number.
const AuditDetail = "imported sub"

// ErrUnusable means that a person can be given no sub until the operator has corrected the imported ones.
var ErrUnusable = errors.New("the client's imported subs cannot be used")

// content is the sealed part of a row. Its JSON names are part of the stored format.
type content struct {
	Sub string `json:"sub"`
	// Line is where the row stood in its file, for the messages of that import.
	Line int `json:"line"`
}

func open(v *vault.Vault, row storage.ImportedSubject) (c content, err error) {
	err = v.OpenRow(vault.ImportedSubjectRow(row), row.Sealed, &c)
	return c, err
}

// A Store reads imported subs. *storage.Store implements it, and describes the method.
type Store interface {
	ImportedSubjectForLogin(ctx context.Context, id, clientID string, subHash []byte, lastImport int64) (storage.ImportedSubject, error)
}

// HasAny reports whether a client has imported subs. It makes no query.
func HasAny(view *cluster.View, clientID string) bool {
	last, err := view.LastImport(clientID)
	// If the number cannot be read, Find reports that.
	return last > 0 || err != nil
}

// Find returns the sub that was imported at a client for the person with this number, or "" if they are to get ownSub.
// number is zero for a login that gave none. Find makes no query for a client without imported subs.
func Find(ctx context.Context, store Store, view *cluster.View, clientID string, number nin.Number, ownSub string) (string, error) {
	last, err := view.LastImport(clientID)
	if err != nil {
		return "", fmt.Errorf("%w: %w", ErrUnusable, err)
	}
	if last == 0 {
		return "", nil
	}
	v := view.Vault
	id := v.ImportedSubjectID(clientID, v.PersonHash(upstream.NumberKey(number)))
	row, err := store.ImportedSubjectForLogin(ctx, id, clientID, v.SubHash(ownSub), last)
	if errors.Is(err, storage.ErrNotFound) {
		return "", nil
	}
	if err != nil {
		return "", err
	}
	imported, err := open(v, row)
	if err != nil {
		return "", fmt.Errorf("%w: %w", ErrUnusable, err)
	}
	if row.ID != id {
		return "", fmt.Errorf("%w: this login's own sub was imported for another number, on line %d of its file",
			ErrUnusable, imported.Line)
	}
	return imported.Sub, nil
}

// A Count says how many people have an imported sub at a client.
type Count struct {
	Client string `json:"client"`
	People int64  `json:"people"`
}

// List returns a Count for each client that has imported subs, also if the client has been removed since.
func List(ctx context.Context, replica *cluster.Replica) ([]Count, error) {
	view := replica.View()
	counts := []Count{}
	for _, id := range slices.Sorted(slices.Values(vault.ClientsThatHaveImported(view.Stored.Secrets))) {
		last, err := view.LastImport(id)
		if err != nil {
			return nil, err
		}
		people, err := replica.Store.CountImportedSubjects(ctx, id, last)
		if err != nil {
			return nil, err
		}
		if people > 0 {
			counts = append(counts, Count{id, people})
		}
	}
	return counts, nil
}
