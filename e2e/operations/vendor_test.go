package operations

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator"
)

func TestCallsToVendorsGoThroughHTTPSProxy(t *testing.T) {
	t.Parallel()
	var asked sync.Map
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		asked.Store(r.Method+" "+r.Host, r.Header.Get("Proxy-Authorization"))
		w.WriteHeader(http.StatusForbidden)
	}))
	defer proxy.Close()
	w := harness.Prepare(t, harness.Options{Upstreams: func(s *simulator.Simulator) string {
		f := s.FrejaFiles
		return fmt.Sprintf(`  far-eapi: {type: eapi, url: "https://eapi.invalid/begin", company: acme, mac_key: a-key}
  far-signicat: {type: signicat, url: "https://signicat.invalid", client_id: acme, client_secret: a-secret}
  far-freja: {type: freja, url: "https://freja.invalid", client_cert: %q, client_key: %q, ca: %q, signing_certs: [%q]}`,
			f.ClientCert, f.ClientKey, f.Root, f.SigningCert)
	}})
	check := w.Command("check")
	check.Env = append(check.Env, "NO_PROXY=", "no_proxy=", "HTTPS_PROXY="+strings.Replace(proxy.URL, "//", "//user:hunter2@", 1))
	output, _ := check.CombinedOutput() // it fails, since the proxy refuses

	for _, vendor := range []string{"eapi", "signicat", "freja"} {
		if got, _ := asked.LoadAndDelete("CONNECT " + vendor + ".invalid:443"); got != "Basic "+base64.StdEncoding.EncodeToString([]byte("user:hunter2")) {
			t.Errorf("the proxy got %v for %s:\n%s", got, vendor, output)
		}
	}
	for request := range asked.Range {
		t.Errorf("%s went through the proxy, and is on loopback", request)
	}
	if strings.Contains(string(output), "hunter2") {
		t.Errorf("the proxy's password is printed:\n%s", output)
	}
}
