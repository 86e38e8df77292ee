package audit

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/user"
	"strconv"

	"portvakt/internal/vault"
	"portvakt/storage"
)

// ErrTampered is wrapped by the error for a record that Portvakt did not write as it stands.
var ErrTampered = errors.New("it was changed or added by someone without the master key")

// sealed is what every record has under its seal. It is stored under these JSON names.
type sealed struct {
	At storage.Millis `json:"at"`
	Proof
}

// Seal gives a finished record its proof, which may be empty, and binds every other field to it.
// Each record stands alone, so that logins never wait for each other.
func Seal(v *vault.Vault, r *storage.AuditRecord, proof Proof) (err error) {
	r.Sealed, err = v.SealRow(vault.AuditRow(r), sealed{r.At, proof})
	return err
}

// SealChanges seals records of changes in the name of actor, unless they name someone already.
func SealChanges(v *vault.Vault, actor string, records []storage.AuditRecord) error {
	for i := range records {
		records[i].Actor = cmp.Or(records[i].Actor, actor)
		if err := Seal(v, &records[i], Proof{}); err != nil {
			return err
		}
	}
	return nil
}

// Open is the inverse of Seal, for a record that was read whole.
func Open(v *vault.Vault, r storage.AuditRecord) (Record, error) {
	var content sealed
	record := RecordOf(r)
	if v.OpenRow(vault.AuditRow(&r), r.Sealed, &content) != nil || content.At != r.At {
		return record, fmt.Errorf("the record %s cannot be trusted: %w", r.ID, ErrTampered)
	}
	record.Proof = content.Proof
	return record, nil
}

// Actor names whoever runs this process, as user@host. OP_ACTOR stands in for the user, as for a deployment job.
func Actor() string {
	name := "uid " + strconv.Itoa(os.Getuid())
	if current, err := user.Current(); err == nil {
		name = current.Username
	}
	host, _ := os.Hostname() // the name alone still says something
	return cmp.Or(os.Getenv("OP_ACTOR"), os.Getenv("SUDO_USER"), name) + "@" + host
}
