package clients

import (
	"context"
	"fmt"
	"os/exec"
	"testing"

	"github.com/chromedp/chromedp"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

// A scriptedTab is Chromium, which holds a script to the rules of CORS.
type scriptedTab struct {
	t   *testing.T
	ctx context.Context
}

func openChromium(t *testing.T, path, address string) scriptedTab {
	t.Helper()
	allocator, stop := chromedp.NewExecAllocator(context.Background(), append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(path), chromedp.Headless, chromedp.NoSandbox, chromedp.DisableGPU, chromedp.StartTimeout(harness.Timeout),
		// Whatever a page asks for, nothing leaves this machine.
		chromedp.Flag("disable-background-networking", true), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1"),
	)...)
	t.Cleanup(stop)
	ctx, cancel := chromedp.NewContext(allocator)
	t.Cleanup(cancel)
	assert.Check(t, chromedp.Do(ctx))
	tab := scriptedTab{t, ctx}
	tab.do(fmt.Sprintf("location.assign(%q)", address))
	return tab
}

func (b scriptedTab) try(expression string) (object, error) {
	ctx, cancel := context.WithTimeout(b.ctx, harness.Timeout)
	defer cancel()
	return chromedp.Run(ctx, chromedp.Evaluate[object](expression, chromedp.EvalAwaitPromise))
}

// eval returns the object that an expression gives or promises.
func (b scriptedTab) eval(expression string) object {
	b.t.Helper()
	value, err := b.try(expression)
	assert.Check(b.t, err)
	return value
}

// do runs a statement that leaves the page.
func (b scriptedTab) do(statement string) {
	b.t.Helper()
	b.eval("(setTimeout(() => { " + statement + " }), window.left = {})")
}

// await waits for a new page on which an expression gives an object.
func (b scriptedTab) await(expression string) (value object) {
	b.t.Helper()
	harness.Eventually(b.t, expression, func() bool {
		value, _ = b.try("window.left ? null : " + expression) // A navigation breaks the call.
		return value != nil
	})
	return value
}

func TestOIDCClientTS(t *testing.T) {
	node, chromium := nodeWith(t, "spa", "oidc-client-ts"), testenv.Chromium(t)
	a := prepareApp(t, "spa", "api")
	a.Clients += harness.Client("other")
	a.run(exec.Command(node, "spa/server.js"))
	const arrival = "window.app && {...app.arrival}"
	tab := openChromium(t, chromium, a.url)
	tab.await(arrival)

	tab.do("app.logIn()")
	tab.await(`document.querySelector("#cancel") && {}`)
	tab.do(`document.querySelector("#cancel").click()`)
	wantMembers(t, tab.await(arrival), object{"error": "access_denied"})

	a.approveAs("accents")
	tab.do("app.logIn()")
	first := tab.await(arrival)
	profile, _ := first["profile"].(object)
	if wantMembers(t, profile, accents); t.Failed() {
		t.Fatalf("the application got %v", first)
	}

	// The library checks that a refreshed ID token is of the same login.
	refreshed := tab.eval("app.users.signinSilent()")
	if refreshed["access_token"] == first["access_token"] {
		t.Error("the access token was not replaced")
	}
	wantMembers(t, tab.eval(`app.callAPI("/api/me").then((reply) => reply.json())`), object{"sub": profile["sub"], "client_id": "spa"})
	// Many script libraries add this header, which the browser sends only if it is allowed.
	wantMembers(t, tab.eval(fmt.Sprintf(`fetch(%q, {headers: {authorization: "Bearer %s", "x-requested-with": "fetch"}}).then((reply) => reply.json())`,
		a.Issuer+"/userinfo", refreshed["access_token"])), accents)
	a.wantAPIToRefuse(object{
		"an ID token": refreshed["id_token"], "a refresh token": refreshed["refresh_token"],
		"another client's token": a.App(t, "other").Login(t, "eapi-bankid", "").AccessToken,
	})

	tab.do("app.logOut()")
	wantMembers(t, tab.await(arrival), object{"profile": nil, "error": nil})
	a.wantAPIToRefuse(object{"a token from before the logout": refreshed["access_token"]})
}
