package install

import (
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/loader"
	"github.com/compose-spec/compose-go/v2/types"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

func TestComposeWithSimulators(t *testing.T) {
	t.Parallel()
	dir, err := filepath.Abs(top + "/deploy/simulated")
	assert.Check(t, err)
	project, err := loader.LoadWithContext(t.Context(), types.ConfigDetails{WorkingDir: dir, ConfigFiles: types.ToConfigFiles([]string{dir + "/compose.yml"})})
	assert.Check(t, err)
	simulators, op, app := project.Services["simulators"], project.Services["op"], project.Services["app"]
	var published []uint32
	for _, port := range simulators.Ports {
		published = append(published, port.Target)
		if port.HostIP != "127.0.0.1" || port.Published != strconv.Itoa(int(port.Target)) {
			t.Errorf("%+v is not published on loopback under its own number", port)
		}
	}
	if !slices.Equal(published, []uint32{8080, 8400, 8410}) || op.NetworkMode != "service:simulators" || app.NetworkMode != op.NetworkMode {
		t.Errorf("the three must share a network, of which a browser reaches three ports; got %v", published)
	}

	root, p := t.TempDir(), freePorts(t)
	port, _ := strconv.Atoi(p.simulator)
	moved := func(text string) string {
		return strings.NewReplacer("/var/lib/", root+"/var/lib/", ":8411", ":"+strconv.Itoa(port+1)).Replace(p.substitute(text))
	}
	config := regexp.MustCompile(`postgres://\S+`).ReplaceAllLiteralString(moved(read(t, op.Volumes[0].Source)), testenv.Database(t))
	write(t, root+op.Volumes[0].Target, config)
	in := func(args ...string) []string {
		return append([]string{binary()}, strings.Fields(moved(strings.Join(args, " ")))...)
	}
	env := imageEnv(t, root)
	start(t, command(root, env, in(append(simulators.Command, "--port", p.simulator)...)...)).await("simulated phone")
	run(t, command(root, env, in(simulators.HealthCheck.Test[2:]...)...))
	start(t, command(root, env, in(op.Command...)...))
	start(t, command(root, env, in(app.Command...)...)).await("Open ")

	p.logIn(t, "#login-telia")
	for _, method := range []string{"bankid", "freja"} {
		page := harness.NewBrowser(t).Get("http://127.0.0.1:" + p.app).Click("#login-" + method).Expect("wait")
		_, err := control.NewClient("http://localhost:"+p.simulator).Act(t.Context(), control.Action{Do: control.Approve, Newest: true})
		assert.Check(t, err)
		loggedIn(t, page.Await())
	}
}
