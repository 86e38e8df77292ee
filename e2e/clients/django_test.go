package clients

import (
	"os/exec"
	"path/filepath"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/testenv"
)

func TestMozillaDjangoOIDC(t *testing.T) {
	const packages = "PYTHONPATH=../../bin/django-packages"
	probe := exec.Command(debianPython, "-c", "import cryptography, django, mozilla_django_oidc, requests")
	probe.Env = []string{packages}
	if probe.Run() != nil {
		testenv.Missing(t, "mozilla-django-oidc", "apt-get install python3-pip python3-cryptography python3-requests && make bin/django-packages")
	}
	a := prepareApp(t, "django-app")
	a.run(exec.Command(debianPython, "django/serve.py"), packages, "APP_DATABASE="+filepath.Join(t.TempDir(), "app.db"))

	if page := a.browser.Get(a.url + "/").Click("#cancel"); page.URL.String() != a.url+"/failed" {
		t.Errorf("after a cancel: %s", page)
	}

	// Two people who have no e-mail address get an account each, and keep it.
	logIn := func(browser *harness.Browser, person string) object {
		return fromJSON(t, a.Approve(t, browser.Get(a.url+"/"), person).Body)
	}
	first := logIn(a.browser, "accents")
	wantMembers(t, first, object{"id": 1, "last_name": accents["family_name"]})
	wantMembers(t, logIn(harness.NewBrowser(t), "default"), object{"id": 2})
	wantMembers(t, logIn(harness.NewBrowser(t), "accents"), first)
	a.wantSubject(first["username"], 2)

	// Back at the first page, a session that had survived would let the browser straight in.
	a.browser.Post(a.url+"/oidc/logout/", nil).Expect("wait")
}
