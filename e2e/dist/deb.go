package main

import (
	"crypto/md5"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
	"time"
)

// controlFormat is the package's control file, with its version, architecture and size in kB left open.
const controlFormat = `Package: portvakt
Version: %s
Architecture: %s
Maintainer: The Portvakt project
Installed-Size: %d
Depends: ca-certificates, passwd
Section: net
Priority: optional
Description: OpenID Provider for Nordic eIDs
 Portvakt lets an application log people in with BankID, Freja and other
 Nordic eIDs, through standard OpenID Connect.
`

// deb returns a package in the format of deb(5). The documents go in its documentation folder.
func (b *build) deb(documents []file) ([]byte, error) {
	sources, err := readFiles("deploy/portvakt.service", "LICENSE", "deploy/debian/*")
	if err != nil {
		return nil, err
	}
	unit, licence, scripts := sources[0], sources[1], sources[2:]
	contents := slices.Concat([]file{
		{"usr/bin/op", b.binary, modeExecutable},
		{"usr/lib/systemd/system/portvakt.service", unit.data, modeRegular},
		{"usr/share/bash-completion/completions/op", b.completions["bash"], modeRegular},
		{"usr/share/zsh/vendor-completions/_op", b.completions["zsh"], modeRegular},
		{"usr/share/fish/vendor_completions.d/op.fish", b.completions["fish"], modeRegular},
		{"usr/share/doc/portvakt/copyright", licence.data, modeRegular},
	}, inFolder("usr/share/doc/portvakt", documents))

	var sums []byte
	size := 0
	for _, f := range contents {
		sums = fmt.Appendf(sums, "%x  %s\n", md5.Sum(f.data), f.name)
		size += len(f.data)
	}
	meta := []file{
		{"control", fmt.Appendf(nil, controlFormat, debianVersion(b.version, b.time), b.arch, size/1024+1), modeRegular},
		{"md5sums", sums, modeRegular},
	}
	for _, script := range scripts {
		meta = append(meta, file{path.Base(script.name), script.data, modeExecutable})
	}

	controlTar, err := tarball(inFolder(".", meta), b.time)
	if err != nil {
		return nil, err
	}
	dataTar, err := tarball(inFolder(".", contents), b.time)
	if err != nil {
		return nil, err
	}
	return ar(b.time,
		file{"debian-binary", []byte("2.0\n"), modeRegular},
		file{"control.tar.gz", controlTar, modeRegular},
		file{"data.tar.gz", dataTar, modeRegular},
	), nil
}

// ar returns an archive in the format of ar(5), the outer layer of a Debian package.
func ar(modified time.Time, members ...file) []byte {
	out := []byte("!<arch>\n")
	for _, m := range members {
		out = fmt.Appendf(out, "%-16s%-12d%-6d%-6d%-8o%-10d`\n", m.name, modified.Unix(), 0, 0, m.mode, len(m.data))
		out = append(out, m.data...)
		// Each member begins at an even offset.
		if len(m.data)%2 == 1 {
			out = append(out, '\n')
		}
	}
	return out
}

var (
	// gitDescribe matches what git describe prints: a tag, perhaps a pre-release, and what has happened since.
	gitDescribe = regexp.MustCompile(`^v?(\d+(?:\.\d+)+|\d{1,4})(-.+?)??(-\d+-g[0-9a-f]+)?(-dirty)?$`)
	notAllowed  = regexp.MustCompile(`[^A-Za-z0-9.+]`)
)

// debianVersion rewrites a version so that dpkg sorts it in the right order:
// a pre-release before its release, later commits after it, and a build without a tag before every release.
func debianVersion(version string, built time.Time) string {
	part := func(mark, text string) string {
		if text == "" {
			return ""
		}
		return mark + notAllowed.ReplaceAllString(strings.TrimPrefix(text, "-"), ".")
	}
	if m := gitDescribe.FindStringSubmatch(version); m != nil {
		return m[1] + part("~", m[2]) + part("+", m[3]+m[4])
	}
	return "0~" + built.Format("20060102150405") + part(".", version)
}
