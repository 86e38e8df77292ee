package settings

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestReferences(t *testing.T) {
	for _, c := range []struct{ typed, want, problem string }{
		{typed: "https://${HOST}/${PADDED}", want: "https://id.example.se/007"},
		{typed: "${YAML}", want: "a\nb: [c] # d"},
		{typed: "${NESTED}", want: "${HOST} $${ ${file:secret}"},
		{typed: "$${HOST} $HOST pa$$word", want: "${HOST} $HOST pa$$word"},
		{typed: "${file:secret}", want: "007"},
		{typed: "${file:windows}", want: "007"},
		{typed: "${file:nested}", want: "${HOST}"},
		{typed: "${ABSENT}", problem: "line 1: a: the environment variable ABSENT is not set"},
		{typed: "${EMPTY}", problem: "EMPTY is not set, or is empty"},
		{typed: "${hunter2", problem: "write $${"},
		{typed: "${HOST:-hunter2}", problem: "write ${NAME} or ${file:PATH}"},
		{typed: "${}", problem: "write ${NAME} or ${file:PATH}"},
		{typed: "${file:absent}", problem: "cannot read the file"},
		{typed: "${file:blank}", problem: "the file blank is empty"},
		{typed: "", problem: "has no value"},
		{typed: "null", problem: "has no value"},
		{typed: `" "`, problem: "has no value"},
		{typed: "[hunter2]", problem: "expected one value"},
	} {
		s := load(t, map[string]string{
			"op.yaml": "a: " + c.typed + "\n", "secret": "\ufeff007 \n", "windows": inUTF16("007\r\n"),
			"nested": "${HOST}", "blank": "\n",
		})
		equal(t, c.typed, s.String("a", ""), c.want)
		err := s.Err()
		assertErrorContains(t, c.typed, err, c.problem)
		if err != nil && strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: the error shows the secret: %v", c.typed, err)
		}
	}
}

func TestListsAndGroups(t *testing.T) {
	s := parse(t, `
one: a
many: [a, "${HOST}"]
tree: {n: 007, list: ["${HOST}"]}
raw: '{"n": 7}'
rest: {z: 1, y: 2}
`)
	equal(t, "one", s.Strings("one"), []string{"a"})
	equal(t, "many", s.Strings("many"), []string{"a", "id.example.se"})
	equal(t, "tree", string(s.JSON("tree")), `{"list":["id.example.se"],"n":"007"}`)
	equal(t, "raw", string(s.JSON("raw")), `{"n": 7}`)
	equal(t, "IsSection", []bool{s.IsSection("rest"), s.IsSection("many")}, []bool{true, false})
	equal(t, "absent", s.Section("absent").String("a", "fallback"), "fallback")
	rest := s.Section("rest")
	equal(t, "Keys", rest.Keys(), []string{"z", "y"})
	rest.IgnoreRest()
	assertErrorContains(t, "Err", s.Err(), "")
}

func TestPathsStartAtTheFilesFolder(t *testing.T) {
	s, err := Parse("/etc/portvakt/op.yaml", "a: ca.pem\nb: [../ca.pem, /ca.pem]", testEnv)
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "paths", append(s.Paths("b"), s.Path("a"), s.Path("absent")), []string{"/etc/ca.pem", "/ca.pem", "/etc/portvakt/ca.pem", ""})
	equal(t, "absolute", filepath.IsAbs(parse(t, "a: ca.pem").Path("a")), true)
}

func TestEveryProblemIsReportedOnceInOrder(t *testing.T) {
	s := parse(t, `# A comment, and a blank line.

isuer: x
keys: 5
methods: {a: 1}
clients:
  - id: shop
    Secret: x
  - name: Shop
  - shop
`)
	for _, client := range s.Sections("clients") {
		client.Required("id", "a short name")
		client.String("secret", "")
	}
	s.Sections("methods")
	s.Section("keys").Required("algorithm", "RS256")
	s.Required("issuer", "the public address")
	s.Problem("issuer", "follows from the first")
	want := `op.yaml line 1: issuer: missing; set it to the public address
op.yaml line 3: isuer: unknown setting; did you mean "issuer"?
op.yaml line 4: keys: expected settings under it, written as key: value
op.yaml line 5: methods: expected a list, each item starting with "- "
op.yaml line 6: clients: item 3 should hold settings written as key: value
op.yaml line 8: clients[0].Secret: unknown setting; did you mean "secret"?
op.yaml line 9: clients[1].id: missing; set it to a short name
op.yaml line 9: clients[1].name: unknown setting; use one of: id, secret`
	for range 2 {
		equal(t, "Err", s.Err().Error(), want)
	}
}

func TestASecretTypedIntoAKeyIsNotShown(t *testing.T) {
	for _, text := range []string{"a: {secret:hunter2}", "a: {secret=hunter2}", "a: {secret hunter2}"} {
		s := parse(t, text)
		s.Section("a").String("secret", "")
		err := s.Err()
		assertErrorContains(t, text, err, "a.secret: write a colon and a space")
		if err != nil && strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: the error shows the secret: %v", text, err)
		}
	}
}

func TestSuggest(t *testing.T) {
	choices := []string{"listen", "admin_listen", "redirect_uris", "id"}
	for typed, want := range map[string]string{
		"lsiten": `did you mean "listen"?`, "LISTEN": `did you mean "listen"?`,
		"admin-listen": `did you mean "admin_listen"?`, "redirectUri": `did you mean "redirect_uris"?`,
		"colour": "use one of: listen, admin_listen, redirect_uris, id",
	} {
		equal(t, typed, Suggest(typed, choices), want)
	}
	equal(t, "no choices", Suggest("a", nil), "remove it")
}
