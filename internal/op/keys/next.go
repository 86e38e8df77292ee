package keys

import (
	"slices"

	"portvakt/internal/storage"
)

// NextState returns what becomes of key at its NextChange: a state, or "removed".
func (p Policy) NextState(key storage.Key) string {
	switch {
	case key.State == Retired:
		return "removed"
	case key.State == Next && slices.Contains(p.kept(), key.Algorithm):
		return Active
	}
	return Retired
}
