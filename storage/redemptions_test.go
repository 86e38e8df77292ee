package storage

import (
	"fmt"
	"testing"

	"portvakt/internal/testonly/assert"
)

func TestOldRedemptionsAreSweptPastANewerOne(t *testing.T) {
	t.Parallel()
	onBothEngines(t, func(t *testing.T, s *Store) {
		// The attempt that began first was redeemed last.
		inserts := []statement{insert(Redemption{"0000", later}), insert(Redemption{"9999", later})}
		for i := range 2*batchSize + 10 {
			inserts = append(inserts, insert(Redemption{fmt.Sprintf("%04d", i+1), now}))
		}
		store(t, s, inserts)
		assert.Must(s.Sweep(t.Context(), now, now))
		left := assert.Must(queryStrings(t.Context(), s.db, `SELECT id FROM redemptions ORDER BY id`))
		assert.Same(t, "what is left", left, []string{"0000", "9999"})
	})
}
