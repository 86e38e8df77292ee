package web

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"portvakt/internal/settings"
	"portvakt/upstream"
)

type files map[string]string

func readOptions(t *testing.T, yaml string, beside files) (Options, error) {
	t.Helper()
	dir := t.TempDir()
	for name, content := range beside {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	section, err := settings.Parse(filepath.Join(dir, "op.yaml"), yaml, os.LookupEnv)
	if err != nil {
		t.Fatal(err)
	}
	return ReadOptions(section), section.Err()
}

func TestOverrides(t *testing.T) {
	options, err := readOptions(t, "name: Example Bank\nlogo: Mark.SVG\ncolour: '#C00'\ndir: own", files{
		"Mark.SVG":                 `<svg xmlns="http://www.w3.org/2000/svg"/>`,
		"own/locales/sv.yaml":      "\ufeffaction.cancel: Lämna {client}\r\naway.title@telia: Sätt i kortet\r\n",
		"own/locales/.DS_Store":    "\x00",
		"own/templates/parts.html": `{{define "footer"}}<footer>Help for {{.Client}}</footer>{{end}}`,
		"own/templates/post.html":  `<h1>Onward</h1>`,
		"own/static/custom.css":    "h1 { margin: 1px }",
	})
	if err != nil {
		t.Fatal(err)
	}
	site := newSite(t, options)
	frame := Frame{Language: "sv", Client: "Example Shop"}
	page := render(t, site, ChoosePage{Frame: frame})
	contains(t, page, "Example Bank", "Lämna Example Shop", "Välj hur", "<footer>Help for Example Shop")
	contains(t, render(t, site, AwayPage{Frame: frame, Method: Method{Brand: upstream.Telia}}), "Sätt i kortet")
	contains(t, render(t, site, PostPage{}), "<h1>Onward</h1>")

	asset := func(name string) *httptest.ResponseRecorder {
		return get(site, regexp.MustCompile(`/static/\w+/`+name).FindString(page))
	}
	contains(t, asset("style.css").Body.String(), "--accent: #cc0000", "h1 { margin: 1px }")
	contains(t, asset("logo.svg").Header().Get("Content-Security-Policy"), "sandbox")
}

func TestTextsFromTheLastReleaseStillWin(t *testing.T) {
	t.Parallel()
	site := siteFrom(t, "dir: own", files{"own/locales/en.yaml": `
choose.name@other: Our Danish login
reason.blocked.body: Call us.
reason.level_too_low.body: Visit a branch.
choose.hint.plain@other: Not this
choose.hint.plain@mitid: But this
`})
	mitID, norwegian := Method{Brand: upstream.MitID}, Method{Brand: upstream.NorwegianBankID}
	contains(t, render(t, site, ChoosePage{Methods: []Method{mitID, {Brand: upstream.FTN}}}), "Our Danish login", "But this", "Finnish eID")
	contains(t, render(t, site, FailurePage{Method: mitID, Reason: upstream.Blocked}), "Call us.")
	contains(t, render(t, site, FailurePage{Method: norwegian, Reason: upstream.Blocked}), "Contact your bank.")
	contains(t, render(t, site, FailurePage{Method: norwegian, Reason: upstream.LevelTooLow}), "Visit a branch.")
	contains(t, render(t, site, AwayPage{Method: Method{Brand: upstream.MitID, Label: "MitID Erhverv"}}), "log in with MitID Erhverv")
}

func TestBadOptionsAreRefused(t *testing.T) {
	for _, test := range []struct {
		yaml  string
		files files
		want  string
	}{
		{"colour: blue", nil, `colour: is not a colour; write it in quotes`},
		{"colour: #12508f", nil, `colour: is not a colour; write it in quotes`},
		{"logo: none.png", nil, "logo: cannot read the logo"},
		{"logo: a.png", files{"a.png": "<html>"}, "is not an image"},
		{"languages: [sv, dk]", nil, "languages"},
		{"wordmark: true", nil, "there is no logo"},
		{"help_url: example.se/help", nil, "beginning with https: or mailto: or tel:"},
		{"privacy_url: 'javascript:void(0)'", nil, "is not a link"},
		{"accessibility_url: 'https://example.se/{lang}'", nil, "the only placeholder in a link is {language}"},
		{"dir: none", nil, "dir: cannot read the folder"},
		{"dir: d/locales", files{"d/locales/sv.yaml": ""}, "name the folder that holds them"},
		{"dir: d", files{"d/locales/sv.yml": ""}, `did you mean "sv.yaml"?`},
		{"dir: d", files{"d/locales/sv.yaml": "\naction.cancle: x"}, `sv.yaml line 2: action.cancle: unknown text; did you mean "action.cancel"?`},
		{"dir: d", files{"d/locales/sv.yaml": "zzz: x"}, "use a key from"},
		{"dir: d", files{"d/locales/sv.yaml": "name.app@freya: x"}, `did you mean "freja"?`},
		{"dir: d", files{"d/locales/en.yaml": "action.cancel: Leave {klient}"}, `did you mean "{client}"?`},
		{"dir: d", files{"d/templates/chose.html": ""}, `did you mean "choose.html"?`},
		{"dir: d", files{"d/templates/wait.html": "\n{{if}}"}, "wait.html:2"},
		{"dir: d", files{"d/templates/away.html": "{{.Page.Nothing}}"}, "away.html:1"},
		{"dir: d", files{"d/templates/layout.html": `{{.T "no.such"}}`}, `there is no text "no.such"`},
		{"dir: d", files{"d/templates/logout.html": `{{.Asset "none.png"}}`}, `there is no file "none.png"`},
		{"dir: d", files{"d/static/server.key": "x"}, "move it out of the folder"},
	} {
		if _, err := readOptions(t, test.yaml, test.files); err == nil {
			t.Errorf("%s with %v passed", test.yaml, test.files)
		} else {
			contains(t, err.Error(), "op.yaml line 1", test.want)
		}
	}
}

func TestFailedRenderWritesNothing(t *testing.T) {
	w := httptest.NewRecorder()
	err := newSite(t, Options{}).Render(w, http.StatusOK, NoticePage{Notice: "unheard_of"})
	if err == nil || w.Body.Len() > 0 || len(w.Header()) > 0 {
		t.Errorf("got %v, %v, %q", err, w.Header(), w.Body)
	}
}
