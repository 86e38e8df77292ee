package clients

import (
	"crypto/rand"
	"os/exec"
	"testing"
)

func TestExpressOpenIDConnect(t *testing.T) {
	node := nodeWith(t, "express", "express-openid-connect")
	a := prepareApp(t, "express-app")
	a.run(exec.Command(node, "express/app.js"), "COOKIE_SECRET="+rand.Text())

	a.wantCancelUnderstood("/")
	wantPerson(t, a.Approve(t, a.browser.Get(a.url+"/"), "accents"), "claims", accents)
	// Back at the first page, a session that had survived would let the browser straight in.
	a.browser.Get(a.url + "/logout").Expect("wait")
}
