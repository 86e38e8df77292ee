package bankid

import (
	"testing"

	"portvakt/internal/testonly/assert"
)

func TestBuiltInRootsHaveTheKnownFingerprints(t *testing.T) {
	t.Parallel()
	for _, e := range []environment{productionEnvironment, testEnvironment} {
		roots := assert.Must(e.builtInRoots())
		assert.Same(t, "the number of roots", len(roots), 1)
		assert.Same(t, "the "+e.name+" root", fingerprint(roots[0]), e.serverRoot)
	}
}
