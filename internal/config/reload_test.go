package config

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"portvakt/internal/testonly/assert"
)

func TestASecretMayComeFromAPipe(t *testing.T) {
	reader, writer, err := os.Pipe()
	assert.Check(t, err)
	defer reader.Close()
	assert.Must(writer.WriteString(secret))
	assert.Check(t, writer.Close())

	const client = "clients:\n  - {id: shop, secret: '${file:/dev/fd/%d}', methods: [bankid], redirect_uris: ['https://shop.example.se/cb']}\n"
	dir := t.TempDir()
	text := provideFiles(t, dir, complete("")) + "\n" + fmt.Sprintf(client, reader.Fd())
	cfg, err := Load(write(t, filepath.Join(dir, "op.yaml"), []byte(text)), host)
	assert.Check(t, err)
	assert.Same(t, "the secret", cfg.Clients[0].PlainSecret, secret)
}
