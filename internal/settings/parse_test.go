package settings

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

func testEnv(name string) (string, bool) {
	value, ok := map[string]string{
		"HOST": "id.example.se", "PADDED": " 007\r\n", "EMPTY": "",
		"NESTED": "${HOST} $${ ${file:secret}", "YAML": "a\nb: [c] # d",
	}[name]
	return value, ok
}

func parse(t *testing.T, text string) *Section {
	t.Helper()
	s, err := Parse("op.yaml", text, testEnv)
	if err != nil {
		t.Fatalf("%q: %v", text, err)
	}
	return s
}

// load writes files to a folder, and loads the op.yaml among them.
func load(t *testing.T, files map[string]string) *Section {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	s, err := Load(filepath.Join(dir, "op.yaml"), testEnv)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func equal[V any](t *testing.T, what string, got, want V) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %#v, want %#v", what, got, want)
	}
}

// assertErrorContains checks that the text of err contains want, or that err is nil if want is empty.
func assertErrorContains(t *testing.T, what string, err error, want string) {
	t.Helper()
	if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
		t.Errorf("%q: got the error %v, want %q", what, err, want)
	}
}

func inUTF16(ascii string) string {
	return "\xff\xfe" + strings.Join(strings.Split(ascii, ""), "\x00") + "\x00"
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const text = "# note\nid: shop \nkey: |\n  one\n  two\ntypo: 1\n"
	crlf := strings.ReplaceAll(text, "\n", "\r\n")
	for _, saved := range []string{text, "\ufeff" + text, crlf, inUTF16(crlf), strings.TrimSpace(text)} {
		s := load(t, map[string]string{"op.yaml": saved})
		equal(t, saved, []string{s.String("id", ""), s.String("key", "")}, []string{"shop", "one\ntwo"})
		assertErrorContains(t, saved, s.Err(), "op.yaml line 6: typo: unknown setting")
	}
}

func TestScalarsStayAsTyped(t *testing.T) {
	for _, typed := range []string{
		"007", "089", "1e3", "0x10", "0o17", "0b11", "1_000", "+46", "-0", "1.10", "1.", ".inf", ".NaN", "12:30", "2026-01-02",
		"true", "False", "NO", "123456789012345678901234567890", "a#b", "c2VjcmV0+/==", "Åsa",
	} {
		s := parse(t, fmt.Sprintf("a: %[1]s\nb: ['%[1]s', %[1]s]\nc: !!str %[1]s\n%[1]s: key\n", typed))
		got := append(s.Strings("b"), s.String("a", ""), s.String("c", ""), s.Keys()[3])
		equal(t, typed, got, []string{typed, typed, typed, typed, typed})
	}
}

func TestColonsInsideBraces(t *testing.T) {
	for _, typed := range []string{
		"https://id.example.se:8443/a", "http://127.0.0.1:8080/cb", "127.0.0.1:9090", "fd00::/8", "se.example.app:/cb", "urn:a:b", "12:30",
	} {
		s := parse(t, fmt.Sprintf("a: {one: %[1]s, list: [%[1]s, %[1]s]}", typed)).Section("a")
		equal(t, typed, append(s.Strings("list"), s.String("one", "")), []string{typed, typed, typed})
	}
}

func TestDocumentMarkers(t *testing.T) {
	for _, text := range []string{"", "# only a note\n", "---\n"} {
		equal(t, text, parse(t, text).Keys(), []string{})
	}
	for _, text := range []string{"---\na: 1\n", "%YAML 1.2\n---\na: 1\n...\n", "a: 1\n---\n", "# note\n---\na: 1", "{a: 1}", `"a": 1`, "a:\t1", "a:\n  1", "{a:\n1}", "{a:\t1}", `{"a":1}`} {
		equal(t, text, parse(t, text).String("a", ""), "1")
	}
}

func TestAnchors(t *testing.T) {
	s := parse(t, `
base: &base {level: PLUS, id: &id 007}
same: *base
changed:
  level: BASIC
  <<: *base
  also: *id
`)
	equal(t, "alias", s.StringMap("same"), map[string]string{"level": "PLUS", "id": "007"})
	equal(t, "merge", s.StringMap("changed"), map[string]string{"level": "BASIC", "id": "007", "also": "007"})
}

func aliasBomb() string {
	text := "a0: &a0 [x, x]\n"
	for i := range 30 {
		text += fmt.Sprintf("a%d: &a%[1]d [*a%d, *a%[2]d]\n", i+1, i)
	}
	return text
}

var syntaxErrors = []struct {
	text string
	line int
	want string
}{
	{"a: hunter2\nb: 1\na: hunter2\n", 3, "keep one of the two"},
	{"a:\n  b: 1\n  'b': hunter2\n", 3, "keep one of the two"},
	{"a: {b: hunter2, b: 2}\n", 1, "keep one of the two"},
	{"a:\n\tb: hunter2\n", 2, "not tabs"},
	{"a: 1\nb:\u00a0hunter2\nc: 1\n", 2, "no-break"},
	{"a: 1\nb: [${hunter2}]\n", 2, `write "${NAME}" in quotes`},
	{"a: 1\nb: \"hunter2\n", 2, "quotes"},
	{"a: 1\nb: 'hunter2\n", 2, "quotes"},
	{"a: 1\nb: hunter2: x\n", 2, "quotes"},
	{"a: 1\nb: @hunter2\n", 2, "quotes"},
	{"a: 1\nb: |hunter2\n", 2, "quotes"},
	{"a: 1\nb: >hunter2\n", 2, "quotes"},
	{"a: 1\nb: *hunter2\n", 2, "needs quotes"},
	{"a: 1\nb: !hunter2\n", 2, "needs quotes"},
	{"a: 1\nb: &hunter2\n", 2, "quotes"},
	{"a: 1\nb: &hunter2\nc: 1\n", 2, "quotes"},
	{"a: 1\nb: \"\\qhunter2\"\n", 2, "quotes"},
	{"a: 1\nb: {hunter2, hunter2}\n", 2, "keep one of the two"},
	{"a: 1\nhunter2\n", 2, "indentation"},
	{"a:\n    b: 1\n  c: hunter2\n", 3, "indentation"},
	{"a: &a [*a]\n", 1, "no anchor"},
	{"a: 1\n<<: hunter2\n", 2, "<< takes one alias"},
	{"a: 1\n? b\n: hunter2\n", 2, "plain name"},
	{"a: &k 1\n*k : hunter2\n", 2, "plain name"},
	{"a: 1\n---\nb: hunter2\n", 3, "second document"},
	{"a: 1\n---\n# note\n---\nb: hunter2\n", 4, "second document"},
	{"hunter2\n", 1, "key: value"},
	{"\n- hunter2\n", 2, "key: value"},
	{"a: " + strings.Repeat("[", 1000), 1, "nested more than 32"},
	{"a:\n" + strings.Repeat("- ", 40) + "x", 2, "nested more than 32"},
	{aliasBomb(), 20, "too many values"},
}

func TestSyntaxErrorsGiveTheLineAndNoSecret(t *testing.T) {
	for _, c := range syntaxErrors {
		_, err := Parse("op.yaml", c.text, testEnv)
		assertErrorContains(t, c.text, err, fmt.Sprintf("op.yaml line %d: ", c.line))
		assertErrorContains(t, c.text, err, c.want)
		if err != nil && strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: the error shows the secret: %v", c.text, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("a: &x {b: [1, \"${HOST}\"], c: 30d}\nd:\n  <<: *x\ne:\n  - f: |\n      text\n")
	for _, c := range syntaxErrors {
		f.Add(c.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "file") {
			return // it could name any file on the machine
		}
		s, err := Parse("op.yaml", text, testEnv)
		if err == nil {
			readAll(s)
			err = s.Err()
		}
		problems, _ := errors.AsType[Problems](err)
		if err != nil && len(problems) == 0 {
			t.Fatalf("an error with no line: %v", err)
		}
		for _, p := range problems {
			if p.Line < 1 {
				t.Errorf("a problem with no line: %v", p)
			}
		}
	})
}

func readAll(s *Section) {
	for _, key := range s.Keys() {
		s.JSON(key)
		s.Strings(key)
		s.Duration(key, 0)
		s.URL(key, "an address")
		for _, inner := range append(s.Sections(key), s.Section(key)) {
			inner.Required("id", "a name")
		}
	}
}
