package clients

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

// accounts is an application's table of users: the identity number that it has stored under each sub.
type accounts map[string]string

// enter finds the account of an ID token, or makes one, and reports whether it had to.
func (a accounts) enter(t *testing.T, tokens *harness.Tokens) (isNew bool) {
	t.Helper()
	sub, ssn := tokens.Claims["sub"].(string), tokens.Claims["ssn"].(string)
	stored, exists := a[sub]
	if exists && stored != ssn {
		t.Fatalf("%s has reached the account of %s", ssn, stored)
	}
	a[sub] = ssn
	return !exists
}

func (a accounts) export(t *testing.T, path string) {
	text := "nin,sub\n"
	for sub, ssn := range a {
		text += ssn + "," + sub + "\n"
	}
	assert.Check(t, os.WriteFile(path, []byte(text), 0o600))
}

func TestTheGuideToLeavingABroker(t *testing.T) {
	t.Parallel()
	const late, newcomer = "197912129280", "198510039889"
	blocks := map[string][]string{}
	for _, match := range codeBlock.FindAllStringSubmatch(readFile(t, "../../docs/guides/leaving-a-broker.md"), -1) {
		blocks[match[1]] = append(blocks[match[1]], match[2])
	}
	port := testenv.FreePort(t)
	harness.RunServer(t, port, nodeWith(t, "broker", "oidc-provider"),
		"broker/broker.js", strconv.Itoa(port), "shop", harness.Secret, harness.RedirectURI)
	broker := (&harness.World{Options: harness.Options{Issuer: fmt.Sprint("http://127.0.0.1:", port)}}).App(t, "shop")
	atBroker := func(number string) *harness.Tokens {
		r := broker.Request("scope", "openid ssn", "login_hint", number)
		return r.Finish(t, open(t, r))
	}
	users := accounts{}
	users.enter(t, atBroker(number))
	users.enter(t, atBroker(otherNumber))

	client := strings.NewReplacer("clients:\n", "", "${SHOP_SECRET}", harness.Secret, "https://shop.example.se/callback", harness.RedirectURI)
	w := harness.Start(t, harness.Options{Clients: client.Replace(blocks["yaml"][0])})
	run := func(block string) (output string) {
		for line := range strings.Lines(block) {
			output += w.Op(strings.Fields(line)[1:]...)
		}
		return output
	}
	file := filepath.Join(w.Dir, "accounts.csv")
	assert.Check(t, os.WriteFile(file, []byte(blocks["csv"][0]), 0o600))
	assert.Same(t, "the guide's own file", w.Op("subjects", "import", file, "--client", "shop", "--dry-run"),
		"Would import at shop: 2 new, 0 unchanged. Nothing was changed.\n")
	users.export(t, file)
	run(blocks["sh"][0])
	users.enter(t, atBroker(late))

	app := w.App(t, "shop")
	atPortvakt := func(method, number string) *harness.Tokens {
		return app.Login(t, method, number, "scope", "openid ssn")
	}
	assert.Same(t, "a new account by BankID", users.enter(t, atPortvakt("bankid", number)), false)
	assert.Same(t, "a new account by Freja", users.enter(t, atPortvakt("freja", number)), false)
	assert.Same(t, "a new account for the second person", users.enter(t, atPortvakt("bankid", otherNumber)), false)
	assert.Same(t, "a new account for a newcomer", users.enter(t, atPortvakt("bankid", newcomer)), true)

	// The second export has the newcomer too, under Portvakt's own sub. That changes nobody's sub, and so needs no --force.
	users.export(t, file)
	assert.Same(t, "the second import", w.Op("subjects", "import", file, "--client", "shop"), "Imported at shop: 2 new, 2 unchanged.\n")
	assert.Same(t, "a new account for the late one", users.enter(t, atPortvakt("bankid", late)), false)
	assert.Same(t, "a second account for the newcomer", users.enter(t, atPortvakt("bankid", newcomer)), false)

	assert.Same(t, "a new account on the way back", users.enter(t, atBroker(number)), false)
	assert.Same(t, "the broker does not know the newcomer's sub", users.enter(t, atBroker(newcomer)), true)

	assert.Same(t, "correcting a mistake", run(blocks["sh"][1]),
		"CLIENT  PEOPLE\nshop    4\nImported subs removed at shop: 1.\nImported subs removed at shop: 3.\n")
	assert.Same(t, "a new account after the removal", users.enter(t, atPortvakt("bankid", otherNumber)), true)
}
