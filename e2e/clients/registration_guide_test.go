package clients

import (
	"os/exec"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

func TestTheGuideToRegistration(t *testing.T) {
	testenv.Program(t, "https://curl.se", "curl")
	t.Parallel()
	page := strings.NewReplacer("https://preschool.example.se/callback", harness.RedirectURI, "[bankid]", "[eapi-bankid]").
		Replace(readFile(t, "../../docs/reference/registration.md"))
	blocks := map[string]string{}
	for _, match := range codeBlock.FindAllStringSubmatch(page, -1) {
		blocks[match[1]] = match[2]
	}
	w := harness.Prepare(t, harness.Options{Settings: blocks["yaml"]})
	writeFiles(t, w.Dir, map[string]string{"plane.token": planeToken + "\n"})
	w.Start()

	shell := exec.Command("sh", "-ec", blocks["sh"])
	shell.Dir = w.Dir
	shell.Env = append(w.Command().Env, "ISSUER="+w.Issuer, "no_proxy=127.0.0.1")
	output, err := shell.Output()
	assert.Check(t, err)
	registered := fromJSON(t, string(output))
	assert.Same(t, "the error", registered["error_description"], nil)

	app := w.App(t, registered["client_id"].(string))
	app.OAuth.ClientSecret = registered["client_secret"].(string)
	tokens := app.Login(t, "eapi-bankid", "default", "scope", "openid profile")
	assert.Same(t, "the token has a name", tokens.Claims["name"] != nil, true)
}
