package operations

import (
	"encoding/json"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

// Each line of testdata/subs.txt is a client, a method, a test person, and the sub that release 1 gave them on its own database.
func TestNoSubChangesByAnyRoute(t *testing.T) {
	t.Parallel()
	var r release
	assert.Check(t, json.Unmarshal(read(t, "testdata/release-1/sqlite.json"), &r))
	w, client := releaseWorld(t, "sqlite")
	methods := "methods: [mitid, " + strings.Join(harness.MethodIDs(), ", ") + "]"
	w.Methods = "  mitid: {upstream: signicat, provider: mitid}"
	w.Clients = harness.Client("public", methods) + harness.Client("upstream", methods, "subject: upstream")
	r.load(t, w, string(read(t, "testdata/release-1/sqlite.sql")))
	w.Replica.Start()
	for line := range strings.Lines(string(read(t, "testdata/subs.txt"))) {
		fields := strings.Fields(line)
		method, person, want := fields[1], fields[2], fields[3]
		request := w.AppWith(t, fields[0], client).Request("acr_values", "method:"+method, "scope", "openid nin")
		if got := request.Finish(t, w.Approve(t, browserOn(t, client).Get(request.URL()), person)).Claims["sub"]; got != want {
			t.Errorf("%s %s %s: got %s, want %s", fields[0], method, person, got, want)
		}
	}
}
