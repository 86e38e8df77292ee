package orgid

import (
	"context"
	"slices"
	"strings"

	"portvakt/internal/vault"
	"portvakt/storage"
	"portvakt/upstream"
)

// storedLogin is the part of a login's sealed row that is read here. Package login defines these JSON names, and
// never changes them.
type storedLogin struct {
	Attempt struct {
		Method string `json:"method"`
		// Identity is nil until the approval has been stored.
		Identity *upstream.Identity `json:"identity"`
	} `json:"attempt"`
}

// scanLogins reads the logins that are under way through m.methods. It returns the person hashes of those that were
// approved with the ID, and reports whether any still waits for its order.
func (m *Manager) scanLogins(ctx context.Context, identifier string) (people [][]byte, anyWaiting bool, err error) {
	err = m.store.EachLoginUnderWay(ctx, func(row *storage.Login) {
		var login storedLogin
		// A row that has been tampered with gives no code, so it can be passed over.
		isIntact := m.vault.OpenRow(vault.LoginRow(row), row.Sealed, &login) == nil
		if !isIntact || !slices.Contains(m.methods, login.Attempt.Method) {
			return
		}
		identity := login.Attempt.Identity
		if identity == nil {
			anyWaiting = true
		} else if strings.EqualFold(identity.Person.Organisation.Member, identifier) {
			people = append(people, row.Person)
		}
	})
	return people, anyWaiting, err
}
