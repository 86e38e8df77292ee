package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	cdx "github.com/CycloneDX/cyclonedx-go"
)

// sbom returns a CycloneDX software bill of materials. It lists the modules that the linker
// recorded in the binary, because go.mod also has some that only the tests use.
func (b *build) sbom() ([]byte, error) {
	library := func(path, version string) cdx.Component {
		purl := "pkg:golang/" + path + "@" + strings.ReplaceAll(version, "+", "%2B")
		return cdx.Component{BOMRef: purl, Type: cdx.ComponentTypeLibrary, Name: path, Version: version, PackageURL: purl}
	}
	components := []cdx.Component{library("stdlib", strings.TrimPrefix(b.GoVersion, "go"))}
	for _, module := range b.Deps {
		components = append(components, library(module.Path, module.Version))
	}
	var refs []string
	for _, component := range components {
		refs = append(refs, component.BOMRef)
	}
	bom := cdx.NewBOM()
	bom.Metadata = &cdx.Metadata{Timestamp: b.time.Format(time.RFC3339), Component: &cdx.Component{
		BOMRef: "portvakt", Type: cdx.ComponentTypeApplication, Name: "portvakt", Version: b.version,
		Licenses:   &cdx.Licenses{{License: &cdx.License{ID: "MIT"}}},
		Properties: &[]cdx.Property{{Name: "platform", Value: b.os + "/" + b.arch}},
	}}
	bom.Components = &components
	bom.Dependencies = &[]cdx.Dependency{{Ref: "portvakt", Dependencies: &refs}}
	var out bytes.Buffer
	err := cdx.NewBOMEncoder(&out, cdx.BOMFileFormatJSON).SetPretty(true).EncodeVersion(bom, cdx.SpecVersion1_5)
	return out.Bytes(), err
}

var noticeFile = regexp.MustCompile(`(?i)^(licen[cs]e|copying|notice)`)

// notices gathers the licences of the modules in the binary, most of which require that a copy goes with it.
func (b *build) notices() (text []byte, err error) {
	args := []string{"list", "-m", "-f", "{{.Path}} {{.Dir}}"}
	for _, module := range b.Deps {
		args = append(args, module.Path)
	}
	listed, err := exec.Command("go", args...).Output()
	if err != nil {
		return nil, fmt.Errorf("finding the modules' folders: %w", err)
	}
	for line := range strings.Lines(string(listed)) {
		module, dir, _ := strings.Cut(strings.TrimSpace(line), " ")
		entries, err := os.ReadDir(dir)
		if err != nil {
			return nil, fmt.Errorf("reading %s; run go mod download: %w", module, err)
		}
		before := len(text)
		for _, entry := range entries {
			if entry.IsDir() || !noticeFile.MatchString(entry.Name()) {
				continue
			}
			notice, err := os.ReadFile(filepath.Join(dir, entry.Name()))
			if err != nil {
				return nil, err
			}
			text = fmt.Appendf(text, "==== %s: %s\n\n%s\n", module, entry.Name(), notice)
		}
		if len(text) == before {
			return nil, fmt.Errorf("%s has no licence file, so it may not be passed on", module)
		}
	}
	return text, nil
}
