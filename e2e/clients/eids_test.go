package clients

import (
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
)

// claimsTable returns the manual's table of what each eID gives, with its heading as the first row.
func claimsTable(t *testing.T) (rows [][]string) {
	t.Helper()
	_, section, _ := strings.Cut(readFile(t, "../../docs/reference/claims.md"), "## What each eID gives")
	section, _, _ = strings.Cut(section, "\n## ")
	for line := range strings.Lines(strings.ReplaceAll(section, "`", "")) {
		if strings.HasPrefix(line, "| ") {
			rows = append(rows, strings.Split(strings.Trim(line, "| \n"), " | "))
		}
	}
	return rows
}

func TestEachEIDGivesWhatTheManualSays(t *testing.T) {
	w := startWith(t, harness.Options{Methods: "  danish: {upstream: signicat, provider: mitid}\n  finnish: {upstream: signicat, provider: ftn}"},
		harness.Client("shop", "methods: [danish, finnish, "+strings.Join(harness.MethodIDs(), ", ")+"]"))
	methods := map[string][]string{
		"Swedish BankID":               {"bankid-direct", "bankid", "bankid-redirect", "eapi-bankid"},
		"Telia":                        {"eapi-telia"},
		"Freja Extended and Plus":      {"freja", "freja-extended"},
		"Freja Organisation ID":        {"freja-orgid"},
		"Freja Basic":                  {"freja-basic"},
		"Idfyed":                       {"eapi-diglias"},
		"Norwegian BankID at Signicat": {"nbid"},
		"Norwegian BankID by EAPI":     {"eapi-norbankid"},
		"MitID":                        {"danish"},
		"Finnish Trust Network":        {"finnish"},
	}
	table, app := claimsTable(t), w.App(t, "shop")
	if len(table)-1 != len(methods) {
		t.Fatalf("the table has %d eIDs, and this test knows %d", len(table)-1, len(methods))
	}
	for _, row := range table[1:] {
		if methods[row[0]] == nil {
			t.Errorf("no method is tried for %s", row[0])
		}
		for _, method := range methods[row[0]] {
			got := app.Login(t, method, "", "scope", "openid profile email phone address nin").Claims
			for i, claim := range table[0][1:] {
				if _, given := got[claim]; given != (row[i+1] == "yes") {
					t.Errorf("the table says %q of %s for %s, and %s gave %v", row[i+1], claim, row[0], method, got[claim])
				}
			}
			if got["email_verified"] == true || got["phone_number_verified"] == true {
				t.Errorf("%s marks something as verified: %v", method, got)
			}
		}
	}
}
