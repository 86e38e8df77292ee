package clients

import (
	"os/exec"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

func TestOmniAuth(t *testing.T) {
	// Debian's packages are for its own Ruby, whichever is first on the PATH.
	const ruby = "/usr/bin/ruby"
	if exec.Command(ruby, "-e", "require 'omniauth_openid_connect'; require 'sinatra/base'; require 'webrick'").Run() != nil {
		testenv.Missing(t, "OmniAuth", "apt-get install ruby ruby-omniauth-openid-connect ruby-sinatra ruby-webrick")
	}
	a := prepareApp(t, "ruby-app")
	a.run(exec.Command(ruby, "testdata/app.rb"))
	beginLogin := func() *harness.Page { return a.browser.Get(a.url + "/login").Click("button") }

	assert.Same(t, "the failure", beginLogin().Click("#cancel").Body, "access_denied")
	sub := fromJSON(t, a.Approve(t, beginLogin(), "accents").Body)["sub"]
	a.wantSubject(sub, 1)

	// The library's own logout ends neither session by itself, which is why the manual replaces it.
	a.browser.Get(a.url + "/auth/portvakt/logout").Expect("logout")
	wantMembers(t, fromJSON(t, a.browser.Get(a.url+"/").Body), object{"sub": sub})

	assert.Same(t, "the session after a logout", a.browser.Post(a.url+"/logout", nil).Body, `{"sub":null}`)
	beginLogin().Expect("wait")
}
