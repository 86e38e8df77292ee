package login

import (
	"context"
	"log/slog"

	"portvakt/internal/audit"
	"portvakt/storage"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

// auditRecord describes the present attempt, with whomever it has shown or was meant for.
func (l *Login) auditRecord(outcome string) (entry storage.AuditRecord, err error) {
	entry = storage.AuditRecord{ID: l.Txn, At: now(), Kind: audit.LoginKind, Outcome: outcome, ClientID: l.Client.ID}
	if l.Address.IsValid() {
		entry.Address = l.Address.String()
	}
	a := l.Attempt
	if a == nil {
		return entry, nil
	}
	entry.Method, entry.Person = a.Method, l.personHash()
	var proof audit.Proof
	if a.Identity != nil {
		proof, entry.AMR = audit.ProofOf(a.Identity), a.Identity.AMR
		_, entry.Sub = l.subjects(a.Identity)
	}
	if proof.AskedFor = a.Identifier; a.Identity != nil || a.Identifier.Kind != "" {
		entry.Sealed, err = l.view.Vault.SealJSON(storage.Audit, entry.ID, proof)
	}
	return entry, err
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

// conclude stores the login together with its audit record, and only then counts and logs it.
func (l *Login) conclude(ctx context.Context, entry storage.AuditRecord, level slog.Level, detail slog.Attr, with ...storage.Write) error {
	l.Recorded = true
	if err := l.save(ctx, append(with, entry)...); err != nil {
		return err
	}
	l.service.Observer.Login(l.Client.ID, entry.Method, entry.Outcome, since(l.Started))
	l.service.Config.Log.LogAttrs(ctx, level, "login finished", slog.String("txn", entry.ID), slog.String("client", entry.ClientID),
		slog.String("method", entry.Method), slog.String("outcome", entry.Outcome), detail)
	return nil
}
