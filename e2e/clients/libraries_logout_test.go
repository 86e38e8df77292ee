package clients

import (
	"net/http"
	"net/url"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

func TestSpringAndApacheLogEachOtherOut(t *testing.T) {
	springProgram, apacheProgram := findSpring(t), findApache(t)
	spring := prepareApp(t, "spring-app")
	apache := newApp(t, spring.World, "apache-app")
	spring.Start()
	spring.launchSpring(springProgram)
	apache.launchApache(apacheProgram)
	springPage, apachePage := spring.url+"/", apache.url+"/private.txt"

	// isLoggedIn follows no redirect, so only the application's own session can answer.
	isLoggedIn := func(browser *harness.Browser, page string) bool {
		req := assert.Must(http.NewRequestWithContext(t.Context(), http.MethodGet, page, nil))
		req.Header = browser.Header
		resp, err := browser.Client.Do(req)
		assert.Check(t, err)
		defer resp.Body.Close()
		if resp.StatusCode != http.StatusOK && resp.StatusCode != http.StatusFound {
			t.Fatalf("%s answers %s", page, resp.Status)
		}
		return resp.StatusCode == http.StatusOK
	}
	wantLoggedInToBoth := func(browser *harness.Browser) {
		t.Helper()
		assert.Same(t, "logged in to Spring", isLoggedIn(browser, springPage), true)
		assert.Same(t, "logged in to Apache", isLoggedIn(browser, apachePage), true)
	}
	logInToBoth := func() *harness.Browser {
		browser := newAppBrowser(t)
		spring.Approve(t, browser.Get(springPage), "accents")
		// Apache asks for form_post, whose page a browser's script would send.
		browser.Get(apachePage).Expect("post").Click("form#onward")
		wantLoggedInToBoth(browser)
		return browser
	}
	awaitDeliveries := func(n float64) {
		harness.Eventually(t, "both applications to accept the logout", func() bool {
			return spring.Metric("op_logout_deliveries_total", `result="delivered"`) == n
		})
	}
	first, second := logInToBoth(), logInToBoth()

	first.Get(spring.url + "/logout").Click("form button").Expect("wait")
	awaitDeliveries(2)
	assert.Same(t, "logged in to Apache after a logout at Spring", isLoggedIn(first, apachePage), false)
	// The same person's other browser has other sids.
	wantLoggedInToBoth(second)

	// A refresh replaces the ID token that Spring holds.
	second.Get(spring.url + "/refresh")
	second.Get(apache.url + "/callback?logout=" + url.QueryEscape(apachePage)).Expect("wait")
	awaitDeliveries(4)
	assert.Same(t, "logged in to Spring after a logout at Apache", isLoggedIn(second, springPage), false)
	assert.Same(t, "failed deliveries", spring.Metric("op_logout_deliveries_total", `result="failed"`), 0.0)
}
