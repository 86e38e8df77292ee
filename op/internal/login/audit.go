package login

import (
	"context"
	"log/slog"
	"strings"

	"portvakt/internal/audit"
	"portvakt/storage"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

// describe returns the record of the present attempt, with whomever it has shown or was meant for.
func (l *Login) describe(outcome string) (entry storage.AuditRecord, proof audit.Proof) {
	entry = storage.AuditRecord{ID: l.Txn, At: now(), Kind: audit.LoginKind, Outcome: outcome, ClientID: l.Client.ID, Detail: l.purpose()}
	if l.Address.IsValid() {
		entry.Address = l.Address.String()
	}
	a := l.Attempt
	if a == nil {
		return entry, proof
	}
	entry.Method, entry.Person = a.routeID(), l.personHash()
	if a.Route != "" {
		entry.Detail = strings.TrimPrefix(entry.Detail+", fallback for "+a.Method, ", ")
	}
	if a.Identity != nil {
		proof, entry.AMR = audit.ProofOf(a.Identity), a.Identity.AMR
		// The text is kept only where there is a person to erase it by.
		proof.Signing = l.signing()
		_, entry.Sub = l.subjects(a.Identity)
	}
	proof.AskedFor = a.Identifier
	return entry, proof
}

// personHash prefers the national number, which is what an operator searches by.
func (l *Login) personHash() []byte {
	var key upstream.PersonKey
	switch a := l.Attempt; {
	case a.Identity != nil && a.Identity.Person.Number != (nin.Number{}):
		key = upstream.NumberKey(a.Identity.Person.Number)
	case a.Identity != nil:
		key = a.Identity.Key
	case a.Identifier.Kind == upstream.ByNumber:
		key = upstream.NumberKey(nin.Number{Country: "SE", Value: a.Identifier.Value})
	default:
		return nil
	}
	return l.view.Vault.PersonHash(key)
}

// conclude has the next commit store the attempt's record, and only then count and log it.
// It is counted under the method that was chosen, as its start was.
func (l *Login) conclude(chosen string, entry storage.AuditRecord, proof audit.Proof, level slog.Level, detail slog.Attr) error {
	if err := audit.Seal(l.view.Vault, &entry, proof); err != nil {
		return err
	}
	l.due.writes = append(l.due.writes, entry)
	l.afterCommit(func(ctx context.Context) {
		l.service.Observer.Login(l.Client.ID, chosen, entry.Outcome, since(l.Started))
		l.service.Config.Log.LogAttrs(ctx, level, "login finished", slog.String("txn", entry.ID), slog.String("client", entry.ClientID),
			slog.String("method", entry.Method), slog.String("outcome", entry.Outcome), detail)
	})
	return nil
}
