package logo

import (
	"bytes"
	"image"
	"image/png"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"portvakt/internal/testonly/assert"
)

func pngOf(t *testing.T, width, height int) string {
	var file bytes.Buffer
	assert.Check(t, png.Encode(&file, image.NewGray(image.Rect(0, 0, width, height))))
	return file.String()
}

func TestRead(t *testing.T) {
	t.Parallel()
	for content, want := range map[string]string{
		pngOf(t, 1, 1):                             "data:image/png;base64,iVBOR",
		"\ufeff<?xml version=\"1.0\"?>\n<svg/>":    "data:image/svg+xml;base64,",
		"<!-- drawn by hand --><svg a=\"&own;\"/>": "data:image/svg+xml;base64,",
		"<html><svg/></html>":                      "is not an image",
		"":                                         "is not an image",
		"<svg/>" + strings.Repeat(" ", maxInline): "larger than 64 KiB",
	} {
		path := filepath.Join(t.TempDir(), "logo")
		assert.Check(t, os.WriteFile(path, []byte(content), 0o600))
		got, err := Read(path)
		if err != nil {
			got = Inline(err.Error())
		}
		if !strings.Contains(string(got), want) {
			t.Errorf("%.40q gave %.200s, want %s", content, got, want)
		}
	}
	if _, err := Read(filepath.Join("conf", "https://example.se/logo.png")); err == nil || !strings.Contains(err.Error(), "download") {
		t.Errorf("a web address gave %v", err)
	}
}

func TestIsWide(t *testing.T) {
	t.Parallel()
	for content, want := range map[string]bool{
		pngOf(t, 120, 32):                   true,
		pngOf(t, 40, 32):                    false,
		`<svg viewBox="0,0,160,40"/>`:       true,
		`<svg width="16em" height="4em"/>`:  true,
		`<svg width="100%" height="20"/>`:   false,
		`<svg viewBox="100 0 24 24"/>`:      false,
		`<svg><rect width="9" height="1"/>`: false,
	} {
		if got := IsWide([]byte(content)); got != want {
			t.Errorf("%.40q is wide: %v, want %v", content, got, want)
		}
	}
}
