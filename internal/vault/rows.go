package vault

import (
	"bytes"
	"encoding/json"
	"fmt"

	"portvakt/internal/seal"
	"portvakt/storage"
)

// digestSize is the length of the digest of a row's columns. 16 bytes are enough, because the digest is encrypted
// and so nobody without the key can test a guess.
const digestSize = 16

// A Row identifies where a sealed value is stored, and lists the unencrypted columns that the seal protects from
// change. Time columns are not listed: any time that decides something is also inside the sealed value.
type Row struct {
	table   storage.Table
	id      string
	columns []string
}

// LoginRow returns the Row of a login.
func LoginRow(l *storage.Login) Row {
	return Row{storage.Logins, l.ID, []string{l.ClientID, string(l.Person), l.Method}}
}

// TicketRow returns the Row of a ticket.
func TicketRow(t storage.Ticket) Row {
	return Row{storage.Tickets, t.ID, []string{t.ClientID, string(t.Person), t.Method}}
}

// SessionClientRow returns the Row of a client that was entered in a session. It leaves out the person, whom SQL clears at a logout.
func SessionClientRow(c storage.SessionClient) Row {
	return Row{storage.SessionClients, c.ID, []string{c.SessionID, c.ClientID}}
}

// AuditRow returns the Row of an audit record.
func AuditRow(r *storage.AuditRecord) Row {
	return Row{storage.Audit, r.ID, []string{
		r.Kind, r.Outcome, r.ClientID, r.Method, r.AMR, r.ACR, r.Sub, r.Address, r.Detail, r.Actor, string(r.Person),
	}}
}

// ClientRow returns the Row of the stored client with this id.
func ClientRow(id string) Row { return Row{table: storage.Clients, id: id} }

// SecretRow returns the Row of the named secret.
func SecretRow(name string) Row { return Row{table: storage.Secrets, id: name} }

func (r Row) digest() []byte { return seal.Hash(r.columns...)[:digestSize] }

// SealRow seals the JSON of value, so that it opens only in this row, and only while its columns are unchanged.
func (v *Vault) SealRow(row Row, value any) ([]byte, error) {
	plain := bytes.NewBuffer(row.digest())
	if err := json.NewEncoder(plain).Encode(value); err != nil {
		return nil, fmt.Errorf("encoding a row of %s: %w", row.table, err)
	}
	return v.Seal(row.table, row.id, plain.Bytes()), nil
}

// OpenRow is the inverse of SealRow.
func (v *Vault) OpenRow(row Row, sealed []byte, value any) error {
	plain, err := v.Unseal(row.table, row.id, sealed)
	if err != nil {
		return err
	}
	text, unchanged := bytes.CutPrefix(plain, row.digest())
	if !unchanged {
		return fmt.Errorf("a row of the table %s was altered after it was sealed", row.table)
	}
	if err := json.Unmarshal(text, value); err != nil {
		return fmt.Errorf("decoding a row of %s: %w", row.table, err)
	}
	return nil
}

// OpenSecret finds the named secret among secrets and decodes it into value. If there is none, value is unchanged.
func (v *Vault) OpenSecret(secrets []storage.Secret, name string, value any) (found bool, err error) {
	for _, secret := range secrets {
		if secret.ID == name {
			return true, v.OpenRow(SecretRow(name), secret.Sealed, value)
		}
	}
	return false, nil
}
