package textfile

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"
)

func encode(order binary.AppendByteOrder, text string) (data []byte) {
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return data
}

func TestEveryWayToSaveGivesTheSameText(t *testing.T) {
	encodings := map[string]func(string) []byte{
		"UTF-8":    func(text string) []byte { return []byte(text) },
		"UTF-16LE": func(text string) []byte { return encode(binary.LittleEndian, text) },
		"UTF-16BE": func(text string) []byte { return encode(binary.BigEndian, text) },
	}
	for _, want := range []string{"", "x", "name: Åsa\n\nkey: 🔑 \ufffd\n"} {
		for name, encoding := range encodings {
			for _, mark := range []string{"", "\ufeff"} {
				for _, ending := range []string{"\n", "\r\n", "\r"} {
					saved := mark + strings.ReplaceAll(want, "\n", ending)
					if got, err := Decode(encoding(saved)); got != want || err != nil {
						t.Errorf("%+q in %s: got %+q, %v", saved, name, got, err)
					}
				}
			}
		}
	}
}

func TestWhatIsNotTextIsRefused(t *testing.T) {
	for name, c := range map[string]struct{ data, want string }{
		"Latin-1":             {"a: 1\r\nname: \xc5sa\r\n", "line 2 is neither"},
		"NUL":                 {"key: a\x00b", "line 1 is neither"},
		"UTF-32":              {"\xff\xfe\x00\x00a\x00\x00\x00", "line 1 is neither"},
		"half a unit":         {"\xff\xfea\x00b", "half a character"},
		"lone high surrogate": {"\xff\xfea\x00\x3d\xd8", "broken UTF-16"},
		"lone low surrogate":  {"\xfe\xff\xdd\x11\x00a", "broken UTF-16"},
	} {
		_, err := Decode([]byte(c.data))
		if err == nil || !strings.Contains(err.Error(), c.want) || !strings.Contains(err.Error(), "as UTF-8") {
			t.Errorf("%s: got %v, want %q and the fix", name, err, c.want)
		}
	}
}

func TestRead(t *testing.T) {
	path := filepath.Join(t.TempDir(), "secret.txt")
	if _, err := Read(path); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file: %v", err)
	}
	read := func(text string) (string, error) {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return Read(path)
	}
	largest := strings.Repeat("a", maxSize)
	if got, err := read(largest); got != largest {
		t.Errorf("at the limit: got %d bytes, %v", len(got), err)
	}
	for text, want := range map[string]string{largest + "a": path + " is larger than 8 MiB", "\xc5sa": path + ": line 1"} {
		if _, err := read(text); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
