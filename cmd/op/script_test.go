package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
	"golang.org/x/text/encoding/unicode"

	"portvakt/internal/audit"
	"portvakt/internal/seal"
	"portvakt/internal/testonly/testenv"
	"portvakt/internal/vault"
	"portvakt/storage"
)

const patience = 2 * time.Minute

type withPostgres struct{ *testing.M }

func (m withPostgres) Run() int { return testenv.Main(m.M) }

// TestMain puts this very program on PATH as op.
func TestMain(m *testing.M) { testscript.Main(withPostgres{m}, map[string]func(){"op": main}) }

// TestScripts runs each script in testdata, with two free ports as $PORT and $ADMIN.
func TestScripts(t *testing.T) {
	scripts, err := filepath.Glob("testdata/*.txtar")
	if err != nil || len(scripts) == 0 {
		t.Fatalf("no scripts: %v", err)
	}
	for _, script := range scripts {
		t.Run(strings.TrimSuffix(filepath.Base(script), ".txtar"), func(t *testing.T) {
			t.Parallel()
			vars := []string{
				"PORT=" + strconv.Itoa(testenv.FreePort(t)), "ADMIN=" + strconv.Itoa(testenv.FreePort(t)),
				"KEY=" + seal.NewKey().Base64(), "OTHER_KEY=" + seal.NewKey().Base64(),
				"GORACE=atexit_sleep_ms=0",
			}
			if strings.Contains(script, "postgres") {
				vars = append(vars, "DATABASE="+testenv.Database(t))
			}
			testscript.Run(t, testscript.Params{
				Files: []string{script}, RequireExplicitExec: true,
				Setup: func(env *testscript.Env) error {
					env.Vars = append(env.Vars, vars...)
					return nil
				},
				Cmds: map[string]func(*testscript.TestScript, bool, []string){
					"await": await, "capture": capture, "save-as": saveAs, "record": record, "order": order,
					"mode": mode, "unquote-env": unquoteEnv,
				},
			})
		})
	}
}

// await URL STATUS waits for an address to answer with that status, and prints the body.
func await(ts *testscript.TestScript, _ bool, args []string) {
	client := http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true}}
	last := ""
	for start := time.Now(); time.Since(start) < patience; time.Sleep(20 * time.Millisecond) {
		resp, err := client.Get(args[0])
		if err != nil {
			last = err.Error()
			continue
		}
		body, _ := io.ReadAll(resp.Body)
		resp.Body.Close()
		last = strconv.Itoa(resp.StatusCode)
		if last == args[1] {
			fmt.Fprintf(ts.Stdout(), "%s", body)
			return
		}
	}
	ts.Fatalf("%s: got %s, want %s", args[0], last, args[1])
}

// capture NAME PATTERN sets a variable to the pattern's first group in the last output.
func capture(ts *testscript.TestScript, _ bool, args []string) {
	match := regexp.MustCompile("(?m)" + args[1]).FindStringSubmatch(ts.ReadFile("stdout"))
	if match == nil {
		ts.Fatalf("nothing matches %s", args[1])
	}
	ts.Setenv(args[0], match[1])
}

// unquote-env NAME TEXT sets a variable to text that has Go's escapes in it.
func unquoteEnv(ts *testscript.TestScript, _ bool, args []string) {
	text, err := strconv.Unquote(`"` + args[1] + `"`)
	ts.Check(err)
	ts.Setenv(args[0], text)
}

// save-as FORM FROM TO copies a text file the way another editor would save it.
func saveAs(ts *testscript.TestScript, _ bool, args []string) {
	text := strings.ReplaceAll(ts.ReadFile(args[1]), "\n", "\r\n")
	var err error
	switch args[0] {
	case "bom":
		text = "\ufeff" + text
	case "utf16le":
		text, err = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	case "utf16be":
		text, err = unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(text)
	}
	ts.Check(err)
	ts.Check(os.WriteFile(ts.MkAbs(args[2]), []byte(text), 0o600))
}

// record TIME CLIENT OUTCOME DETAIL adds an audit record to op.db.
func record(ts *testscript.TestScript, _ bool, args []string) {
	ctx := context.Background()
	at, err := time.Parse(time.RFC3339, args[0])
	ts.Check(err)
	store, err := storage.Open(ctx, ts.MkAbs("op.db"))
	ts.Check(err)
	defer store.Close()
	shared, err := store.Shared(ctx)
	ts.Check(err)
	master, err := seal.ParseKey(ts.Getenv("KEY"))
	ts.Check(err)
	v, err := vault.Open([]seal.Key{master}, shared, nil)
	ts.Check(err)
	r := audit.Change(audit.LoginKind, args[2], args[1], args[3])
	r.At = storage.At(at)
	ts.Check(audit.Seal(v, &r, audit.Proof{}))
	// The store accepts an audit record only together with some change to the database.
	ts.Check(store.Apply(ctx, shared.Revision, storage.Change{DeleteKeys: []string{"none"}, Audit: []storage.AuditRecord{r}}))
}

// order TIME CLIENT counts an order in op.db.
func order(ts *testscript.TestScript, _ bool, args []string) {
	ctx := context.Background()
	at, err := time.Parse(time.RFC3339, args[0])
	ts.Check(err)
	store, err := storage.Open(ctx, ts.MkAbs("op.db"))
	ts.Check(err)
	defer store.Close()
	id := []byte(audit.NewID())
	ts.Check(store.AddOrder(ctx, storage.Order{ID: id, StartedAt: storage.At(at), ClientID: args[1], Upstream: "idfyed", Kind: "login"}))
}

// mode FILE prints a file's permissions.
func mode(ts *testscript.TestScript, _ bool, args []string) {
	info, err := os.Stat(ts.MkAbs(args[0]))
	ts.Check(err)
	fmt.Fprintln(ts.Stdout(), info.Mode())
}
