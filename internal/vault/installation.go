package vault

import "encoding/hex"

// Installation returns an id that two databases share only if they give every person the same sub.
// It is no secret, and can never change.
func (v *Vault) Installation() string { return hex.EncodeToString(v.subject.MAC("installation")[:16]) }
