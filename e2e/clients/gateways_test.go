package clients

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

func prepareAPI(t *testing.T) *realApp {
	t.Helper()
	a := prepareApp(t)
	a.Settings = threeAPIs
	a.Clients = apiClient("shop")
	return a
}

// wantTokensChecked calls the API of orders with a token that it must accept, and with several that it must not.
func (a *realApp) wantTokensChecked() {
	t := a.t
	t.Helper()
	shop := a.App(t, "shop")
	reply := redeem(t, a.World, shop, "scope", "openid orders.read permits.apply")
	next := func(params ...string) string {
		reply = wantOK(t, refresh(t, shop, reply.Text("refresh_token"), params...))
		return reply.Text("access_token")
	}
	token := next("resource", ordersAPI)
	page := a.callAPI(token)
	if page.Status != http.StatusOK {
		t.Fatalf("the API answers its own token with %s", page)
	}
	wantMembers(t, fromJSON(t, page.Body), object{"sub": idClaims(t, shop, reply)["sub"]})

	if page := a.callAPI(next("resource", ordersAPI, "scope", "openid")); page.Status != http.StatusForbidden {
		t.Errorf("the API answers a token without its scope with %s", page)
	}
	prover := newProver(a.World, shop)
	bound := wantOK(t, prover.post(t, "/token", approvedGrant(t, a.World, shop, "scope", "openid orders.read")))
	a.wantAPIToRefuse(object{
		"no token":                  "",
		"an ID token":               reply.Text("id_token"),
		"another API's token":       next("resource", permitsAPI),
		"an opaque token":           next("resource", a.Issuer+"/userinfo"),
		"a wrong signature":         withSignatureOf(token, reply.Text("id_token")),
		"a bound token as a bearer": bound.Text("access_token"),
	})
}

func TestSpringResourceServer(t *testing.T) {
	java := testenv.Program(t, "apt-get install openjdk-17-jdk-headless maven", "java")
	if _, err := os.Stat("spring-api/target/api.jar"); err != nil {
		testenv.Missing(t, "the Spring API", "make e2e/clients/spring-api/target/api.jar")
	}
	a := prepareAPI(t)
	squeeze := func(text string) string { return strings.Join(strings.Fields(text), " ") }
	if !strings.Contains(squeeze(readFile(t, "spring-api/src/main/java/example/Api.java")), squeeze(guideBlock(t, "guides/apis.md", "java"))) {
		t.Error("docs/guides/apis.md does not show the code that runs")
	}
	host, port, _ := strings.Cut(a.address, ":")
	a.run(exec.Command(java, "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-jar", "spring-api/target/api.jar",
		"--server.address="+host, "--server.port="+port))
	a.wantTokensChecked()

	shop := a.App(t, "shop")
	prover := newProver(a.World, shop)
	token := wantOK(t, prover.post(t, "/token", approvedGrant(t, a.World, shop, "scope", "openid orders.read"))).Text("access_token")
	proof := prover.proof("", object{"htm": "GET", "htu": a.url + "/api/me", "ath": hashText(token)}, nil)
	wantOK(t, send(t, shop, http.MethodGet, a.url+"/api/me", nil, "Authorization", "DPoP "+token, "DPoP", proof))
}

func TestHAProxyAsAGateway(t *testing.T) {
	haproxy := testenv.Program(t, "apt-get install haproxy", "haproxy")
	const python = "/usr/bin/python3"
	if exec.Command(python, "-c", "import authlib.jose, requests").Run() != nil {
		testenv.Missing(t, "Authlib", "apt-get install python3-authlib python3-requests")
	}
	a := prepareAPI(t)
	api := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, toJSON(object{"sub": r.Header.Get("X-Subject")}))
	}))
	defer api.Close()

	dir := t.TempDir()
	assert.Check(t, os.WriteFile(filepath.Join(dir, "gateway.cfg"), []byte(guideBlock(t, "guides/apis.md", "haproxy")), 0o600))
	a.Start()
	script := exec.Command(python, "-c", guideBlock(t, "guides/apis.md", "python"))
	script.Dir = dir
	script.Env = []string{"ISSUER=" + a.Issuer}
	if output, err := script.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	a.Stop()
	a.run(exec.Command(haproxy, "-db", "-f", filepath.Join(dir, "haproxy.cfg")),
		"GATEWAY_ADDRESS="+a.address, "API_ADDRESS="+api.Listener.Addr().String())
	a.wantTokensChecked()

	// The gateway already has the key that a rotation makes active.
	a.Op("keys", "rotate", "--force")
	a.Stop()
	a.Settings += "lifetimes: {access_token: 3s}\n"
	a.Settings = strings.Replace(a.Settings, ", lifetime: 2m", "", 1)
	a.Start()
	shop := a.App(t, "shop")
	reply := redeem(t, a.World, shop, "scope", "openid orders.read")
	if page := a.callAPI(reply.Text("access_token")); page.Status != http.StatusOK {
		t.Errorf("after a rotation: %s", page)
	}
	time.Sleep(time.Until(time.Unix(int64(accessClaims(t, shop, reply)["exp"].(float64))+1, 0)))
	a.wantAPIToRefuse(object{"an expired token": reply.Text("access_token")})
}
