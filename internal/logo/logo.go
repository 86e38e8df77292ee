// Package logo reads the pictures that pages show of an operator, an application or an eID.
package logo

import (
	"bytes"
	"encoding/base64"
	"encoding/xml"
	"errors"
	"fmt"
	"image"
	_ "image/gif"  // for IsWide
	_ "image/jpeg" // for IsWide
	_ "image/png"  // for IsWide
	"net/http"
	"slices"
	"strconv"
	"strings"

	"portvakt/internal/settings"
	"portvakt/internal/textfile"
)

const (
	svgType = "image/svg+xml"
	// maxInline bounds a picture that is sent with every page.
	maxInline = 64 << 10
)

// Inline is a picture as a data: URL, which a database can hold and a page can show with no further request.
type Inline string

// Read returns the picture in a file, or none if path is empty.
func Read(path string) (Inline, error) {
	if path == "" {
		return "", nil
	}
	if strings.Contains(path, "http:/") || strings.Contains(path, "https:/") {
		return "", errors.New("pages load nothing from other sites; download the image, and name the file")
	}
	data, err := textfile.ReadBytes(path)
	if err != nil {
		return "", fmt.Errorf("cannot read the logo: %w", err)
	}
	kind := http.DetectContentType(data)
	if _, ok := svgRoot(data); ok {
		kind = svgType
	}
	switch {
	case !strings.HasPrefix(kind, "image/"):
		return "", fmt.Errorf("%s is not an image that browsers show; use an .svg, .png, .jpg or .webp file", path)
	case len(data) > maxInline:
		return "", fmt.Errorf("%s is larger than %d KiB; use an SVG file, or scale it down to about 128 px high", path, maxInline>>10)
	}
	return Inline("data:" + kind + ";base64," + base64.StdEncoding.EncodeToString(data)), nil
}

// Setting reads the file that a setting names, and records a fault in the section.
func Setting(section *settings.Section, key string) Inline {
	picture, err := Read(section.Path(key))
	if err != nil {
		section.Problem(key, "%v", err)
	}
	return picture
}

// IsWide reports whether a picture is at least twice as wide as it is high, as a name in letters is.
// It cannot tell for WebP.
func IsWide(data []byte) bool {
	if size, _, err := image.DecodeConfig(bytes.NewReader(data)); err == nil {
		return size.Width >= 2*size.Height
	}
	root, _ := svgRoot(data)
	width, height := length(root.Width), length(root.Height)
	if box := strings.Fields(strings.ReplaceAll(root.ViewBox, ",", " ")); len(box) == 4 {
		width, height = length(box[2]), length(box[3])
	}
	return height > 0 && width >= 2*height
}

type svg struct{ Width, Height, ViewBox string }

// svgRoot reads no further than the first element, since editors write entities that encoding/xml does not know.
func svgRoot(data []byte) (root svg, ok bool) {
	at := bytes.Index(data, []byte("<svg"))
	if at < 0 || strings.HasPrefix(http.DetectContentType(data), "image/") || bytes.Contains(bytes.ToLower(data[:at]), []byte("<html")) {
		return root, false
	}
	decoder := xml.NewDecoder(bytes.NewReader(data[at:]))
	decoder.Strict = false
	token, _ := decoder.RawToken() // an error leaves no element
	element, ok := token.(xml.StartElement)
	attribute := func(name string) string {
		if i := slices.IndexFunc(element.Attr, func(a xml.Attr) bool { return a.Name.Local == name }); i >= 0 {
			return element.Attr[i].Value
		}
		return ""
	}
	return svg{attribute("width"), attribute("height"), attribute("viewBox")}, ok
}

// length reads such as "120" or "32mm", and gives 0 for what it cannot.
func length(text string) float64 {
	number, _ := strconv.ParseFloat(strings.TrimRight(text, "ceimnptx"), 64)
	return number
}
