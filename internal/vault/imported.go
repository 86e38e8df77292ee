package vault

import (
	"strconv"
	"strings"

	"portvakt/internal/seal"
	"portvakt/storage"
)

// lastImportPrefix and a client's id name the secret that holds the number of the client's last finished import.
const lastImportPrefix = "last import of "

// ImportedSubjectRow returns the Row of an imported sub.
func ImportedSubjectRow(r storage.ImportedSubject) Row {
	return Row{storage.ImportedSubjects, r.ID, []string{
		r.ClientID, strconv.FormatInt(r.Import, 10), string(r.Person), string(r.SubHash),
	}}
}

// ImportedSubjectID returns the id of the row that holds a person's imported sub at a client. person is a PersonHash.
func (v *Vault) ImportedSubjectID(clientID string, person []byte) string {
	return seal.Text(v.subject.MAC("imported", clientID, string(person))[:16])
}

// SubHash returns a keyed hash of a sub, by which a row can be found without storing the sub openly.
func (v *Vault) SubHash(sub string) []byte { return v.subject.MAC("imported sub", sub)[:16] }

// LastImport returns the number of a client's last finished import, or 0 if it has no imported subs.
// The rows of that import and of the earlier ones count, and no others.
func (v *Vault) LastImport(secrets []storage.Secret, clientID string) (number int64, err error) {
	_, err = v.OpenSecret(secrets, lastImportPrefix+clientID, &number)
	return number, err
}

// SealLastImport returns the secret that LastImport reads.
func (v *Vault) SealLastImport(clientID string, number int64) (storage.Secret, error) {
	name := lastImportPrefix + clientID
	sealed, err := v.SealRow(SecretRow(name), number)
	return storage.Secret{ID: name, Sealed: sealed}, err
}

// ClientsThatHaveImported returns the id of each client that has ever finished an import.
func ClientsThatHaveImported(secrets []storage.Secret) (ids []string) {
	for _, secret := range secrets {
		if id, ok := strings.CutPrefix(secret.ID, lastImportPrefix); ok {
			ids = append(ids, id)
		}
	}
	return ids
}
