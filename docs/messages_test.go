package docs

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var (
	quotedMessage = regexp.MustCompile("(?m)^\\| `([^`]+)` \\|")
	joinedStrings = regexp.MustCompile(`" *\+\s*"`)
)

// productTexts returns the product's source and its English pages, with each message in one piece.
func productTexts(t *testing.T) string {
	t.Helper()
	var all strings.Builder
	for _, dir := range []string{"cmd", "internal", "op", "storage", "upstream", "web"} {
		err := filepath.WalkDir(filepath.Join("..", dir), func(path string, entry fs.DirEntry, err error) error {
			if err != nil {
				return err
			}
			isSource := filepath.Ext(path) == ".go" && !strings.HasSuffix(path, "_test.go")
			if !isSource && entry.Name() != "en.yaml" {
				return nil
			}
			text, err := os.ReadFile(path)
			all.Write(joinedStrings.ReplaceAll(text, nil))
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return all.String()
}

func TestTroubleshootingQuotesRealMessages(t *testing.T) {
	t.Parallel()
	texts := productTexts(t)
	quotes := quotedMessage.FindAllStringSubmatch(prose(t, "guides/troubleshooting.md"), -1)
	if len(quotes) < 30 {
		t.Errorf("only %d messages were found", len(quotes))
	}
	for _, quote := range quotes {
		if !strings.Contains(texts, quote[1]) {
			t.Errorf("nothing in the product says %q", quote[1])
		}
	}
}
