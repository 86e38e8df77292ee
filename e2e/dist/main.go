// Command dist packs built binaries for a release: an archive and an SBOM for each,
// a Debian package for those for Linux, and checksums. `make dist` runs it, from the top of the tree.
package main

import (
	"crypto/sha256"
	"debug/buildinfo"
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"
)

func main() {
	version := flag.String("version", "dev", "the release's `name`")
	out := flag.String("out", "dist", "the `folder` to write to")
	op := flag.String("op", "bin/op", "a `binary` that runs here, to print the completions")
	flag.Parse()
	if err := run(*version, *out, *op, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "dist:", err)
		os.Exit(1)
	}
}

func run(version, out, op string, binaries []string) error {
	if len(binaries) == 0 {
		return errors.New("name at least one binary to pack")
	}
	completions := map[string][]byte{}
	for _, shell := range []string{"bash", "zsh", "fish"} {
		script, err := exec.Command(op, "completion", shell).Output()
		if err != nil {
			return fmt.Errorf("asking %s for its %s completion: %w", op, shell, err)
		}
		completions[shell] = script
	}
	outputs := map[string][]byte{}
	for _, path := range binaries {
		b, err := readBuild(path, version)
		if err == nil {
			b.completions = completions
			err = b.pack(outputs)
		}
		if err != nil {
			return fmt.Errorf("packing %s: %w", path, err)
		}
	}
	return write(out, outputs)
}

// A build is one platform's binary, and what ships with it.
type build struct {
	*buildinfo.BuildInfo
	version, os, arch string
	// time is when the commit was made, so that one commit always gives the same bytes.
	time        time.Time
	binary      []byte
	completions map[string][]byte
}

func readBuild(path, version string) (*build, error) {
	info, err := buildinfo.ReadFile(path)
	if err != nil {
		return nil, err
	}
	settings := map[string]string{}
	for _, setting := range info.Settings {
		settings[setting.Key] = setting.Value
	}
	b := &build{BuildInfo: info, version: version, os: settings["GOOS"], arch: settings["GOARCH"]}
	b.time, err = time.Parse(time.RFC3339, settings["vcs.time"])
	if err != nil {
		// The binary was built outside a git checkout.
		b.time = time.Now().UTC().Truncate(time.Second)
	}
	b.binary, err = os.ReadFile(path)
	return b, err
}

// pack adds the build's files to outputs, by name.
func (b *build) pack(outputs map[string][]byte) error {
	name := fmt.Sprintf("portvakt_%s_%s_%s", b.version, b.os, b.arch)
	sbom, err := b.sbom()
	if err != nil {
		return err
	}
	outputs[name+".cdx.json"] = sbom
	notices, err := b.notices()
	if err != nil {
		return err
	}
	documents, err := readFiles("LICENSE", "*.md", "docs/*.md", "docs/*/*.md", "docs/*.png",
		"deploy/alerts.yml", "deploy/dashboard.json", "deploy/portvakt.service")
	if err != nil {
		return err
	}
	documents = append(documents, file{"sbom.cdx.json", sbom, modeRegular}, file{"THIRD-PARTY-LICENSES", notices, modeRegular})

	contents := append([]file{
		{"op", b.binary, modeExecutable},
		{"completions/op.bash", b.completions["bash"], modeRegular},
		{"completions/_op", b.completions["zsh"], modeRegular},
		{"completions/op.fish", b.completions["fish"], modeRegular},
	}, documents...)
	archive, err := tarball(inFolder(name, contents), b.time)
	if err != nil {
		return err
	}
	outputs[name+".tar.gz"] = archive
	if b.os != "linux" {
		return nil
	}
	deb, err := b.deb(documents)
	if err != nil {
		return err
	}
	outputs[fmt.Sprintf("portvakt_%s_%s.deb", b.version, b.arch)] = deb
	return nil
}

// write stores the outputs, and their checksums in the form that sha256sum checks.
func write(dir string, outputs map[string][]byte) error {
	if err := os.MkdirAll(dir, modeExecutable); err != nil {
		return err
	}
	var sums []byte
	for _, name := range slices.Sorted(maps.Keys(outputs)) {
		if err := os.WriteFile(filepath.Join(dir, name), outputs[name], modeRegular); err != nil {
			return err
		}
		sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(outputs[name]), name)
		fmt.Println(filepath.Join(dir, name))
	}
	return os.WriteFile(filepath.Join(dir, "SHA256SUMS"), sums, modeRegular)
}
