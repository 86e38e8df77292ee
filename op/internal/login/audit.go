package login

import (
	"bytes"
	"context"
	"log/slog"
	"strings"

	"portvakt/internal/audit"
	"portvakt/op/internal/millis"
	"portvakt/storage"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

// AuditRecord describes the present attempt. Unless the login is transient, it has the person who approved the
// attempt, whom it was pushed to, and whom the request required.
func (l *Login) AuditRecord(outcome string) (entry storage.AuditRecord, proof audit.Proof) {
	entry, proof = l.fullRecord(outcome)
	if l.IsTransient() {
		return l.transientRecord(entry), audit.Proof{}
	}
	l.addIntendedPerson(&entry, &proof)
	return entry, proof
}

// addIntendedPerson lets a record be found by whom the attempt was meant for. A success is the required person's already.
func (l *Login) addIntendedPerson(entry *storage.AuditRecord, proof *audit.Proof) {
	v, req := l.View.Vault, &l.Request
	if to := proof.AskedFor; to.Kind != "" {
		if hash := audit.IdentifierHash(v, to); !bytes.Equal(hash, entry.Person) {
			entry.SentTo = hash
		}
	}
	if entry.Outcome == audit.Success {
		return
	}
	proof.RequiredNumber = req.Lock
	proof.RequiredSub = req.Subject
	if req.Lock != (nin.Number{}) {
		entry.Required = v.PersonHash(upstream.NumberKey(req.Lock))
	} else if req.Subject != "" {
		entry.Required = v.SubHash(req.Subject)
	}
}

// NoteError keeps an error that does not end the attempt, for the audit record that it gets if it fails later.
func (a *Attempt) NoteError(err error) { a.LastError = withoutReason(err) }

// causeText says why the attempt has failed with cause, and what went wrong before that.
func (l *Login) causeText(cause error) string {
	text := withoutReason(cause)
	if a := l.Attempt; a != nil && a.LastError != "" && a.LastError != text {
		text += "; before that: " + a.LastError
	}
	return text
}

// withoutReason returns an error's text. For a Failure it leaves out the reason, which a record has as its outcome.
func withoutReason(err error) string {
	reason, _ := upstream.ReasonOf(err)
	return strings.TrimPrefix(err.Error(), string(reason)+": ")
}

func (l *Login) fullRecord(outcome string) (entry storage.AuditRecord, proof audit.Proof) {
	entry = storage.AuditRecord{
		ID: l.Txn, At: millis.Now(), Kind: audit.LoginKind, Outcome: outcome, ClientID: l.Client.ID,
		Detail: signingDetail(l.Request.Requested),
	}
	if l.Address.IsValid() {
		entry.Address = l.Address.String()
	}
	a := l.Attempt
	if a == nil {
		return entry, proof
	}
	entry.Method = a.RouteID()
	entry.Person = l.PersonHash()
	if a.Route != "" {
		entry.Detail = addDetail(entry.Detail, "fallback for "+a.Method)
	}
	if a.Identity != nil {
		entry.AMR = a.Identity.AMR
		// The column is not sealed, so it never holds a sub that is the person's number or the vendor's id.
		entry.Sub = l.View.Vault.Subject(a.Identity.Key, l.Client.Sector)
		proof = audit.ProofOf(a.Identity)
		// The text is kept only where there is a person to erase it by.
		proof.Signing = l.textToSign()
	}
	proof.AskedFor = a.Identifier
	return entry, proof
}

func addDetail(detail, more string) string { return strings.TrimPrefix(detail+", "+more, ", ") }

// PersonHash returns what the attempt's person is found by, or nil. It prefers the national number, which operators search by.
func (l *Login) PersonHash() []byte {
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
	return l.View.Vault.PersonHash(key)
}

// Audit has the next Commit store the attempt's record, and only then count and log it.
// The attempt is counted under the method that was chosen, as its start was.
func (l *Login) Audit(entry storage.AuditRecord, proof audit.Proof, detail slog.Attr) error {
	if err := audit.Seal(l.View.Vault, &entry, proof); err != nil {
		return err
	}
	l.AddWrite(entry)

	var chosen string
	if l.Attempt != nil {
		chosen = l.Attempt.Method
	}
	service, started := l.service, l.Started
	l.effects.after(func(ctx context.Context) {
		service.Observer.Login(entry.ClientID, chosen, entry.Outcome, millis.Since(started))
		service.Config.Log.LogAttrs(ctx, logLevel(entry.Outcome), "login finished", slog.String("txn", entry.ID),
			slog.String("client", entry.ClientID), slog.String("method", entry.Method), slog.String("outcome", entry.Outcome), detail)
	})
	return nil
}

// logLevel makes an error of each outcome that an operator may have to act on.
func logLevel(outcome string) slog.Level {
	switch upstream.Reason(outcome) {
	case upstream.Unavailable, upstream.Unverified, upstream.Unknown:
		return slog.LevelError
	default:
		return slog.LevelInfo
	}
}
