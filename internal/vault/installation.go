package vault

import "encoding/hex"

// Installation returns the installation's id. It is derived from the subject secret, so two databases have the same
// id only if they give every person the same sub. It is not secret, and its derivation must never change.
func (v *Vault) Installation() string { return hex.EncodeToString(v.subject.MAC("installation")[:16]) }
