package clients

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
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
	for _, match := range codeBlock.FindAllStringSubmatch(readFile(t, "../../docs/guides/libraries.md"), -1) {
		blocks[match[1]] = append(blocks[match[1]], match[2])
	}
	return blocks
}

// documentedClient returns the manual's registration of a client, for an application at appURL.
func documentedClient(t *testing.T, id, appURL string) string {
	t.Helper()
	for _, block := range examples(t)["yaml"] {
		if entry := strings.TrimPrefix(block, "clients:\n"); strings.HasPrefix(entry, "  - id: "+id+"\n") {
			return strings.NewReplacer("https://app.example.se", appURL, "${APP_SECRET}", harness.Secret, "${API_SECRET}", harness.Secret).Replace(entry)
		}
	}
	t.Fatalf("docs/guides/libraries.md does not register %s", id)
	return ""
}

func TestTheManualShowsTheCodeThatRuns(t *testing.T) {
	t.Parallel()
	sources := map[string][]string{
		"go": {"gooidc_test.go"}, "apache": {"testdata/apache.conf"}, "ruby": {"testdata/app.rb"},
		"python": {"testdata/app.py", "django/settings.py", "django/app.py"},
		"js":     {"openid-client/app.js", "authjs/app.js", "express/app.js", "spa/app.js", "spa/server.js"},
		"java":   {"spring/src/main/java/example/App.java"}, "properties": {"spring/application.properties"},
	}
	has := func(path, block string) bool {
		squeeze := func(text string) string { return strings.Join(strings.Fields(text), " ") }
		return strings.Contains(squeeze(readFile(t, path)), squeeze(block))
	}
	blocks := examples(t)
	// The tests run these two straight from the page.
	delete(blocks, "yaml")
	delete(blocks, "sh")
	for language, shown := range blocks {
		for _, block := range shown {
			if !slices.ContainsFunc(sources[language], func(path string) bool { return has(path, block) }) {
				t.Errorf("none of %v has this:\n%s", sources[language], block)
			}
		}
	}
	for language, paths := range sources {
		for _, path := range paths {
			if !slices.ContainsFunc(blocks[language], func(block string) bool { return has(path, block) }) {
				t.Errorf("the page shows nothing of %s", path)
			}
		}
	}
}
