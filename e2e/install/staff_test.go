package install

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

func TestStaffLoginGuide(t *testing.T) {
	t.Parallel()
	dir, tools := t.TempDir(), t.TempDir()
	assert.Check(t, os.Symlink(binary(), filepath.Join(tools, "op")))
	env := []string{"PATH=" + tools + ":" + os.Getenv("PATH"), "TMPDIR=" + t.TempDir()}
	steps := blocks(t, "docs/guides/staff-login.md", "op ")
	next := func(want ...string) {
		t.Helper()
		output := run(t, command(dir, env, "sh", "-ec", steps[0]))
		for _, pattern := range want {
			if !regexp.MustCompile(pattern).MatchString(output) {
				t.Errorf("%swant %q, got:\n%s", steps[0], pattern, output)
			}
		}
		steps = steps[1:]
	}

	demo := start(t, command(dir, env, "sh", "-c", "exec "+strings.TrimSpace(steps[0])+" --port 0")).await("Stop with")
	steps = steps[1:]
	printedAfter := func(label string) string {
		return regexp.MustCompile(label + ` +(\S+)`).FindStringSubmatch(read(t, demo.log))[1]
	}
	env = append(env, "OP_CONFIG="+printedAfter("--config"))
	phone := func() *harness.Page { return harness.NewBrowser(t).Get(printedAfter("Simulated phone")) }
	beginLogin := func() *harness.Page {
		return harness.NewBrowser(t).Get(printedAfter("Open")).Click("#login-freja-orgid").Expect("wait")
	}

	next("Offered E1042")
	phone().Click(".offer [value=approve]")
	next(`status +active`, `E1042 +Example AB +197902069272`)

	waiting := beginLogin()
	phone().Click("[value=approve]", "person", "accents")
	result := waiting.Await()
	if attributes := result.Find("[data-claim=attributes]").Text(); !strings.Contains(attributes, "E1042") {
		t.Fatalf("want the ID in the claim attributes, got %s", result)
	}

	next("added: 1")
	next("Removed E1042", "tokens of 1 logins", `(?s)offered.*accepted.*success.*updated.*removed.*revoked`)
	assert.Same(t, "the steps that are left", len(steps), 0)
	if refreshed := result.Click("#refresh"); !strings.Contains(refreshed.Find("main").Text(), "invalid_grant") {
		t.Errorf("a refresh after the removal gives %s", refreshed)
	}
	beginLogin()
	choices := phone()
	assert.Same(t, "whether another holder, and the removed one, can approve",
		[]bool{choices.Has("option[value=default]"), choices.Has("option[value=accents]")}, []bool{true, false})
}
