package clients

import (
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/testenv"
)

// findSpring returns the path of Java, if the Spring application has been built.
func findSpring(t *testing.T) string {
	t.Helper()
	java := testenv.Program(t, "apt-get install openjdk-17-jdk-headless maven", "java")
	if _, err := os.Stat("spring/target/app.jar"); err != nil {
		testenv.Missing(t, "the Spring application", "make e2e/clients/spring/target/app.jar")
	}
	return java
}

func (a *realApp) launchSpring(java string) {
	a.t.Helper()
	host, port, _ := strings.Cut(a.address, ":")
	// These make a short run start sooner.
	cmd := exec.Command(java, "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-jar", "target/app.jar", "--server.address="+host, "--server.port="+port)
	cmd.Dir = "spring"
	a.launch(cmd)
}

func TestSpringSecurity(t *testing.T) {
	java := findSpring(t)
	a := prepareApp(t, "spring-app", "api")
	a.Clients += harness.Client("spa", "secret:", "grant_types: [authorization_code, refresh_token]")
	a.Start()
	a.launchSpring(java)

	if page := a.browser.Get(a.url + "/").Click("#cancel"); page.URL.String() != a.url+"/login?error" {
		t.Errorf("after a cancel: %s", page)
	}
	first := wantPerson(t, a.Approve(t, a.browser.Get(a.url+"/"), "accents"), "claims", accents)["claims"].(object)

	// Spring compares a refreshed ID token with the first one, and only then takes it.
	app, last, siteToken := a.App(t, "spring-app"), first, ""
	for range 2 {
		time.Sleep(time.Second) // Two ID tokens of the same second can be equal.
		siteToken = a.browser.Get(a.url + "/refresh").Body
		wantMembers(t, wantOK(t, app.Userinfo(t, siteToken)).JSON, accents)
		claims := wantPerson(t, a.browser.Get(a.url+"/"), "claims", object{"sub": first["sub"]})["claims"].(object)
		if toJSON(claims) == toJSON(last) {
			t.Errorf("Spring kept the old ID token: %v", claims)
		}
		last = claims
	}

	// Back at the first page, a session that had survived would let the browser straight in.
	a.browser.Get(a.url + "/logout").Click("form button").Expect("wait")

	// As an API, it takes the single-page application's access token and nothing else.
	tokens := withoutSecret(t, a.World, "spa").Login(t, "eapi-bankid", "")
	wantMembers(t, fromJSON(t, a.callAPI(tokens.AccessToken).Body), object{"sub": tokens.Claims["sub"]})
	a.wantAPIToRefuse(object{"an ID token": tokens.IDToken, "a refresh token": tokens.RefreshToken, "another client's token": siteToken})
}
