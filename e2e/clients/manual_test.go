package clients

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/harness"
)

var codeBlock = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```")

func readFile(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	assert.Check(t, err)
	return string(text)
}

// examples returns the code blocks of the manual's page on libraries, by language.
func examples(t *testing.T) map[string][]string {
	t.Helper()
	blocks := map[string][]string{}
	for _, match := range codeBlock.FindAllStringSubmatch(readFile(t, "../../docs/libraries.md"), -1) {
		blocks[match[1]] = append(blocks[match[1]], match[2])
	}
	return blocks
}

// documentedClient returns the manual's registration of a client, for an application at appURL.
func documentedClient(t *testing.T, id, appURL string) string {
	t.Helper()
	for _, block := range examples(t)["yaml"] {
		if entry := strings.TrimPrefix(block, "clients:\n"); strings.HasPrefix(entry, "  - id: "+id+"\n") {
			return strings.NewReplacer("https://app.example.se", appURL, "${APP_SECRET}", harness.Secret).Replace(entry)
		}
	}
	t.Fatalf("docs/libraries.md does not register %s", id)
	return ""
}

func TestTheManualShowsTheCodeThatRuns(t *testing.T) {
	sources := map[string]string{"go": "gooidc_test.go", "js": "openid-client/app.js", "apache": "testdata/apache.conf", "python": "testdata/app.py"}
	squeeze := func(text string) string { return strings.Join(strings.Fields(text), " ") }
	blocks := examples(t)
	delete(blocks, "yaml")
	if len(blocks) != len(sources) {
		t.Errorf("the page has examples in %d languages, want %d", len(blocks), len(sources))
	}
	for language, path := range sources {
		if len(blocks[language]) == 0 {
			t.Errorf("the page shows nothing of %s", path)
		}
		for _, block := range blocks[language] {
			if !strings.Contains(squeeze(readFile(t, path)), squeeze(block)) {
				t.Errorf("%s does not have this:\n%s", path, block)
			}
		}
	}
}
