package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func TestReportOfARealRun(t *testing.T) {
	dir := t.TempDir()
	const head = "package p\nimport \"testing\"\n"
	for name, text := range map[string]string{
		"go.mod": "module m\ngo 1.26\n",
		"good/a_test.go": head + `
			func TestPass(t *testing.T) { t.Log("chatter") }
			func TestOne(t *testing.T) { t.Log("chatter"); t.Skip("install it") }
			func TestTwo(t *testing.T) { t.Skip("install it") }`,
		"bad/a_test.go": head + `import "os"
			func TestFail(t *testing.T) { t.Error("wrong answer") }
			func TestExit(t *testing.T) { println("last words"); os.Exit(3) }`,
		"broken/a_test.go": head + `func TestBuild(t *testing.T) { nowhere() }`,
	} {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	cmd := exec.Command("go", "test", "-json", "./...")
	cmd.Dir = dir
	events, _ := cmd.Output()

	var out strings.Builder
	r := newReport(&out)
	if err := r.read(bytes.NewReader(events)); err != nil {
		t.Fatal(err)
	}
	r.printTotals()
	for text, want := range map[string]int{
		"ok  \tm/good": 1, "FAIL\tm/bad": 1, "wrong answer": 1, "last words": 1, "undefined: nowhere": 1,
		"install it": 1, "\nskipped 2: install it\n1 passed, 2 failed, 2 skipped\n": 1,
		"chatter": 0, "=== RUN": 0,
	} {
		if got := strings.Count(out.String(), text); got != want {
			t.Errorf("%q appears %d times, want %d, in:\n%s", text, got, want, &out)
		}
	}
}
