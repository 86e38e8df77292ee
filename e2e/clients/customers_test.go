package clients

import (
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator"
	"portvakt/internal/simulator/bankidsim"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

// A customersGuide follows the manual's guide to serving several customers, with the simulator as BankID.
type customersGuide struct {
	*harness.World
	t *testing.T
	// blocks has the guide's code blocks by language.
	blocks map[string][]string
}

func newCustomersGuide(t *testing.T) *customersGuide {
	g := &customersGuide{World: harness.Prepare(t, harness.Options{}), t: t, blocks: map[string][]string{}}
	page := strings.NewReplacer(
		"https://appapi2.bankid.com/rp/v6.0", g.Sim.BankIDURL+"\n    ca: "+g.Sim.BankIDFiles.Root,
		"https://norrby.example.se/callback", harness.RedirectURI, "https://sorby.example.se/callback", harness.RedirectURI,
	).Replace(readFile(t, "../../docs/guides/several-customers.md"))
	for _, match := range codeBlock.FindAllStringSubmatch(page, -1) {
		g.blocks[match[1]] = append(g.blocks[match[1]], match[2])
	}
	for _, customer := range []string{"norrby", "sorby"} {
		writeFiles(t, g.Dir, map[string]string{
			customer + ".p12": readFile(t, g.Sim.BankIDFiles.ClientCert), customer + ".password": bankidsim.ClientPassword,
			customer + ".secret": harness.Secret, customer + ".token": planeToken + "\n", customer + ".svg": townLogo,
		})
	}
	return g
}

// configure puts the guide's first n blocks of YAML in the settings.
func (g *customersGuide) configure(n int) {
	entries := func(key string) (text string) {
		group := regexp.MustCompile(`(?m)^` + key + `:\n((?: .*\n)+)`)
		for _, match := range group.FindAllStringSubmatch(strings.Join(g.blocks["yaml"][:n], "\n"), -1) {
			text += match[1]
		}
		return text
	}
	g.Upstreams = func(*simulator.Simulator) string { return entries("upstreams") }
	g.Methods = entries("methods")
	g.Clients = entries("clients")
	g.Settings = "registration:\n" + entries("registration")
}

// run runs one of the guide's shell blocks, and returns its output.
func (g *customersGuide) run(block int) string {
	g.t.Helper()
	op := g.Command()
	shell := exec.Command("sh", "-ec", `op() { "$0" "$@"; }`+"\n"+g.blocks["sh"][block], op.Path)
	shell.Dir = op.Dir
	shell.Env = append(op.Env, "ISSUER="+g.Issuer, "no_proxy=127.0.0.1")
	var stderr strings.Builder
	shell.Stderr = &stderr
	output, err := shell.Output()
	if err != nil {
		g.t.Fatalf("%s: %v\n%s%s", g.blocks["sh"][block], err, output, &stderr)
	}
	return string(output)
}

func TestTheGuideToSeveralCustomers(t *testing.T) {
	testenv.Program(t, "https://curl.se", "curl")
	t.Parallel()
	g := newCustomersGuide(t)
	g.configure(1)
	g.Start()
	atNorrby := g.App(t, "norrby-preschool").Request("scope", "openid profile")
	waiting := open(t, atNorrby).Expect("wait")
	assert.Same(t, "the first customer's name", waiting.Find("#operator").Text(), "Norrby kommun")

	g.configure(2)
	g.Op("check")
	g.Reload()
	first := atNorrby.Finish(t, g.Approve(t, waiting, "default"))

	registered := fromJSON(t, g.run(0))
	library := g.App(t, registered["client_id"].(string))
	library.OAuth.ClientSecret = registered["client_secret"].(string)
	atSorby := library.Request("scope", "openid profile")
	waiting = open(t, atSorby).Expect("wait")
	assert.Same(t, "the second customer's name", waiting.Find("#operator").Text(), "Sörby kommun")
	assert.Same(t, "its logo", waiting.Find("#logo").AttrOr("src", ""), svgURL(townLogo))
	second := atSorby.Finish(t, g.Approve(t, waiting, "default"))
	assert.Same(t, "the name", second.Claims["name"] != nil && second.Claims["name"] == first.Claims["name"], true)
	assert.Same(t, "the two have one sub", second.Claims["sub"] == first.Claims["sub"], false)

	g.run(2)
	records := g.AuditList("--person", number)
	if len(records) != 1 || records[0].Client != library.OAuth.ClientID {
		t.Errorf("after the erasure at one customer, the person's records are %+v", records)
	}
	harness.Eventually(t, "both logins to be on the bill", func() bool {
		bill := g.run(1)
		return strings.Contains(bill, "norrby-preschool,norrby,login,1,1") && strings.Contains(bill, library.OAuth.ClientID+",sorby,login,1,1")
	})
}
