package settings

import (
	"crypto/sha256"
	"fmt"
	"io"
	"slices"
	"strings"
)

// Reread reads the section's file again, and returns its top level.
func (s *Section) Reread() (*Section, error) { return Load(s.doc.file, s.doc.lookupEnv) }

// Known lists the keys that have been asked for so far, whether or not the file has them.
func (s *Section) Known() []string { return slices.Clone(s.known) }

// Digest returns a hash of the value of key, with its ${...} references expanded. Comments, layout and the order of
// keys make no difference. The hash covers secrets, so it must not be shown.
func (s *Section) Digest(key string) [sha256.Size]byte {
	// A document of its own keeps the problems of this reading from being reported twice.
	doc := newDocument(s.doc.file, s.doc.dir, s.doc.lookupEnv)
	doc.fileTexts = s.doc.fileTexts
	scratch := doc.section(s.path, s.line, s.node)
	return s.digest(key, func(text string) string {
		return reference.ReplaceAllStringFunc(text, func(match string) string { return scratch.expand(key, match) })
	})
}

// DigestAsWritten is like Digest, but leaves the references as they are.
func (s *Section) DigestAsWritten(key string) [sha256.Size]byte {
	return s.digest(key, func(text string) string { return text })
}

func (s *Section) digest(key string, expand func(string) string) [sha256.Size]byte {
	hash := sha256.New()
	if e := s.find(key); e != nil {
		e.value.write(hash, expand)
	}
	return [sha256.Size]byte(hash.Sum(nil))
}

// write writes the value in a form that no other value has.
func (n *node) write(w io.Writer, expand func(string) string) {
	fmt.Fprintf(w, "(%d%q", n.kind, strings.TrimSpace(expand(n.text)))
	for _, item := range n.items {
		item.write(w, expand)
	}
	byKey := func(a, b entry) int { return strings.Compare(a.key, b.key) }
	for _, e := range slices.SortedFunc(slices.Values(n.entries), byKey) {
		fmt.Fprintf(w, "%q", e.key)
		e.value.write(w, expand)
	}
	fmt.Fprint(w, ")")
}
