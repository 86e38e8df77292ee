package operations

import (
	"path/filepath"
	"testing"

	"github.com/pressly/goose/v3"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
	"portvakt/migrations"
)

// A command that runs beside the first `op serve`, as in the README, can meet the database between two migrations.
func TestCommandJoinsASetUpThatIsUnderWay(t *testing.T) {
	t.Parallel()
	w := harness.Prepare(t, harness.Options{Database: filepath.Join(t.TempDir(), "op.db")})
	steps, err := goose.NewProvider(goose.DialectSQLite3, harness.OpenSQL(t, w.Database), migrations.FS(), goose.WithTableName("schema_versions"))
	assert.Check(t, err)
	_, err = steps.UpByOne(t.Context())
	assert.Check(t, err)

	secret := addClient(w, "first")
	w.Start()
	withSecret(w.App(t, "first"), secret).Login(t, "eapi-bankid", "default")
}
