// Package logo reads the logos that login pages show: the operator's, an application's or an eID's.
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
	picture, err := encode(data)
	if err != nil {
		return "", fmt.Errorf("%s %w", path, err)
	}
	return picture, nil
}

// Parse returns the picture in a data: URL, with the media type that its content has. It is for text from the network,
// and so never reads a file or an address.
func Parse(dataURL string) (Inline, error) {
	data, ok := decode(dataURL)
	if !ok {
		return "", errors.New("must be the picture itself, as data:image/png;base64,... or the like; " +
			"no file is read, and no address fetched")
	}
	return encode(data)
}

func encode(data []byte) (Inline, error) {
	kind := http.DetectContentType(data)
	if _, ok := svgRoot(data); ok {
		kind = svgType
	}
	switch {
	case !strings.HasPrefix(kind, "image/"):
		return "", errors.New("is not an image that browsers show; use an .svg, .png, .jpg or .webp file")
	case len(data) > maxInline:
		return "", fmt.Errorf("is larger than %d KiB; use an SVG file, or scale it down to about 128 px high", maxInline>>10)
	}
	return Inline("data:" + kind + ";base64," + base64.StdEncoding.EncodeToString(data)), nil
}

// decode returns the content of a data: URL in Base64, and reports whether dataURL is one.
func decode(dataURL string) ([]byte, bool) {
	header, content, found := strings.Cut(dataURL, ";base64,")
	data, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(content, "=\r\n"))
	return data, found && strings.HasPrefix(header, "data:") && err == nil
}

// IsWide is the function IsWide for the picture.
func (i Inline) IsWide() bool {
	data, ok := decode(string(i))
	return ok && IsWide(data)
}

// Setting reads the image file that the setting key names. It records any error as a problem in section.
func Setting(section *settings.Section, key string) Inline {
	picture, err := Read(section.Path(key))
	if err != nil {
		section.Problem(key, "%v", err)
	}
	return picture
}

// IsWide reports whether a picture is at least twice as wide as it is high, as a wordmark is. It cannot read the
// size of a WebP image, and reports false for one.
func IsWide(data []byte) bool {
	if size, _, err := image.DecodeConfig(bytes.NewReader(data)); err == nil {
		return size.Width >= 2*size.Height
	}
	root, _ := svgRoot(data)
	width, height := parseLength(root.Width), parseLength(root.Height)
	if box := strings.Fields(strings.ReplaceAll(root.ViewBox, ",", " ")); len(box) == 4 {
		width, height = parseLength(box[2]), parseLength(box[3])
	}
	return height > 0 && width >= 2*height
}

type svg struct{ Width, Height, ViewBox string }

// svgRoot returns the size attributes of an SVG image, and reports whether data is one. It parses only the root
// element, because image editors write entities that encoding/xml does not know.
func svgRoot(data []byte) (root svg, ok bool) {
	at := bytes.Index(data, []byte("<svg"))
	if at < 0 {
		return root, false
	}
	isOtherImage := strings.HasPrefix(http.DetectContentType(data), "image/")
	isHTML := bytes.Contains(bytes.ToLower(data[:at]), []byte("<html"))
	if isOtherImage || isHTML {
		return root, false
	}
	decoder := xml.NewDecoder(bytes.NewReader(data[at:]))
	decoder.Strict = false
	token, _ := decoder.RawToken() // after an error, the type assertion below fails
	element, ok := token.(xml.StartElement)
	attribute := func(name string) string {
		if i := slices.IndexFunc(element.Attr, func(a xml.Attr) bool { return a.Name.Local == name }); i >= 0 {
			return element.Attr[i].Value
		}
		return ""
	}
	return svg{attribute("width"), attribute("height"), attribute("viewBox")}, ok
}

// parseLength returns the number in an SVG length such as "120" or "32mm", or 0 if it cannot be read.
func parseLength(text string) float64 {
	number, _ := strconv.ParseFloat(strings.TrimRight(text, "ceimnptx"), 64)
	return number
}
