package audit

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/user"
	"strconv"

	"portvakt/internal/vault"
	"portvakt/storage"
)

// ErrTampered means that a record fails its integrity check: Portvakt did not write it, or it was changed
// afterwards.
var ErrTampered = errors.New("it was changed or added by someone without the master key")

// sealed is the encrypted content of every record. Its JSON names are part of the stored format.
type sealed struct {
	At storage.Millis `json:"at"`
	// Required and SentTo repeat those columns, which are newer than the digest of the others.
	Required []byte `json:"required,omitempty"`
	SentTo   []byte `json:"sent_to,omitempty"`
	// Redeemable says that the login gave a code, and that a storage.Redemption is stored if that is redeemed.
	Redeemable bool `json:"redeemable,omitempty"`
	Proof
}

// Seal encrypts proof, which may be empty, into r.Sealed. The other fields of r must be final, because Open detects
// any later change to them. Records are not chained to each other, so that concurrent logins need not wait in turn.
func Seal(v *vault.Vault, r *storage.AuditRecord, proof Proof) (err error) {
	content := sealed{At: r.At, Required: r.Required, SentTo: r.SentTo, Proof: proof}
	content.Redeemable = r.Kind == LoginKind && (r.Outcome == Success || r.Outcome == Session)
	r.Sealed, err = v.SealRow(vault.AuditRow(r), content)
	return err
}

// matches reports whether the columns that s repeats are unchanged.
func (s sealed) matches(r storage.AuditRecord) bool {
	return s.At == r.At && bytes.Equal(s.Required, r.Required) && bytes.Equal(s.SentTo, r.SentTo)
}

// SealChanges seals records that were made by Change. It sets Actor to actor in those that have none.
func SealChanges(v *vault.Vault, actor string, records []storage.AuditRecord) error {
	for i := range records {
		records[i].Actor = cmp.Or(records[i].Actor, actor)
		if err := Seal(v, &records[i], Proof{}); err != nil {
			return err
		}
	}
	return nil
}

// Open decrypts and verifies a stored record, which must have been read with all its columns. If the check fails, it
// returns the unencrypted fields and an error that wraps ErrTampered.
func Open(v *vault.Vault, r storage.AuditRecord) (Record, error) {
	var content sealed
	record := RecordOf(r)
	if v.OpenRow(vault.AuditRow(&r), r.Sealed, &content) != nil || !content.matches(r) {
		return record, fmt.Errorf("the record %s cannot be trusted: %w", r.ID, ErrTampered)
	}
	record.Proof = content.Proof
	if content.Redeemable {
		record.Redeemed = new(false)
	}
	return record, nil
}

// Actor names whoever runs this process, as user@host. OP_ACTOR overrides the user name, for example in a deployment
// job.
func Actor() string {
	name := "uid " + strconv.Itoa(os.Getuid())
	if current, err := user.Current(); err == nil {
		name = current.Username
	}
	host, _ := os.Hostname() // without a host name, the user name is still useful
	return cmp.Or(os.Getenv("OP_ACTOR"), os.Getenv("SUDO_USER"), name) + "@" + host
}
