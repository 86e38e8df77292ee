package web

import (
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"portvakt/upstream"
)

// constants reads the constants of a type from the source code in dir, so that the tests cover a new one automatically.
func constants[T ~string](t *testing.T, dir, typeName string) []T {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(dir, "*.go"))
	var values []T
	for _, path := range paths {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
		if err != nil {
			t.Fatal(err)
		}
		for node := range ast.Preorder(file) {
			spec, ok := node.(*ast.ValueSpec)
			if !ok || len(spec.Values) != 1 {
				continue
			}
			name, _ := spec.Type.(*ast.Ident)
			if literal, ok := spec.Values[0].(*ast.BasicLit); ok && name != nil && name.Name == typeName {
				values = append(values, T(strings.Trim(literal.Value, `"`)))
			}
		}
	}
	if len(values) == 0 {
		t.Fatalf("found no %s in %s", typeName, dir)
	}
	return values
}

func TestLanguagesHaveTheSameKeys(t *testing.T) {
	all := newSite(t, Options{}).texts
	for _, language := range Languages() {
		for _, other := range Languages() {
			for key := range maps.Keys(all[language]) {
				plain, _, _ := strings.Cut(key, "@")
				if all[other][key] == "" || all[other][plain] == "" {
					t.Errorf("%s has %s, but %s lacks it or its plain form", language, key, other)
				}
			}
		}
	}
}

func TestEveryValueHasItsText(t *testing.T) {
	const contract = "../upstream"
	site := newSite(t, Options{})
	variants := append(constants[upstream.Variant](t, contract, "Variant"), "")
	kinds := constants[upstream.IdentifierKind](t, contract, "IdentifierKind")
	faults := constants[upstream.IdentifierFault](t, contract, "IdentifierFault")
	reasons := constants[upstream.Reason](t, contract, "Reason")
	stages := constants[upstream.Stage](t, contract, "Stage")

	for _, language := range Languages() {
		frame := Frame{Language: language, Address: address}
		for _, notice := range constants[Notice](t, ".", "Notice") {
			contains(t, render(t, site, NoticePage{Frame: frame, Notice: notice}), `data-notice="`+string(notice), `lang="`+language)
		}
		for _, brand := range constants[upstream.Brand](t, contract, "Brand") {
			if !slices.Contains(brands(), string(brand)) {
				t.Errorf("operators cannot write texts for %s", brand)
			}
			if brand != upstream.OtherBrand && site.texts[language]["name.eid@"+string(brand)] == "" {
				t.Errorf("%s has no name in %s", brand, language)
			}
			method := Method{ID: "m", Brand: brand}
			for _, variant := range variants {
				render(t, site, ChoosePage{frame, []Method{{Brand: brand, Variant: variant}}})
			}
			for _, kind := range kinds {
				for _, fault := range faults {
					render(t, site, IdentifyPage{Frame: frame, Method: method, Kind: kind, Fault: fault})
				}
			}
			for _, same := range []bool{false, true} {
				for _, reason := range reasons {
					page := FailurePage{Frame: frame, Method: method, Reason: reason, SameDevice: same, Reference: "ref-1"}
					contains(t, render(t, site, page), `data-reason="`+string(reason), "ref-1", `id="retry"`, `id="cancel"`)
				}
				for _, stage := range stages {
					page := WaitPage{Frame: frame, Method: method, Stage: stage, SameDevice: same, Platform: upstream.Computer}
					contains(t, render(t, site, page), `data-stage="`+string(stage))
				}
			}
		}
	}
}

func TestWordingFollowsTheBrandAndTheDevice(t *testing.T) {
	site := newSite(t, Options{})
	for want, page := range map[string]FailurePage{
		"Open the Idfyed app":     {Method: Method{Brand: upstream.Idfyed}, Reason: upstream.LevelTooLow},
		"contact Freja":           {Method: Method{Brand: upstream.FrejaOrgID}, Reason: upstream.Blocked},
		"QR code was not scanned": {Reason: upstream.NotStarted},
		"The app did not open":    {Reason: upstream.NotStarted, SameDevice: true},
		"Something went wrong":    {Reason: "unheard_of"},
	} {
		contains(t, render(t, site, page), want)
	}
}
