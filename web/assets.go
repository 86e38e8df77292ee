package web

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"portvakt/internal/textfile"
)

const (
	styleFile = "style.css"
	// customFile holds the operator's own styles. It is appended to styleFile.
	customFile = "custom.css"
	// colourParameter is the query parameter that asks for styleFile in an application's colour.
	// The colour cannot be set in the page, because the Content Security Policy allows no inline style.
	colourParameter = "colour"
	// assetPolicy keeps a script in an SVG file from running if the file is opened by itself.
	assetPolicy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox"
)

// assets serves the static files at /static/VERSION/NAME. All files share one
// version, a hash of their contents, so that they can refer to each other by relative URLs.
type assets struct {
	files   map[string][]byte
	version string
	// logo is the name of the operator's logo, if there is one.
	logo string
}

func loadAssets(options Options, theme string) (*assets, error) {
	files, err := readBuiltInFiles(staticFolder)
	if err != nil {
		return nil, err
	}
	if err := addOperatorAssets(files, options.Dir); err != nil {
		return nil, err
	}
	files[styleFile] = slices.Concat(files[styleFile], []byte(theme), files[customFile])

	a := &assets{files: files}
	if options.Logo != "" {
		a.logo = "logo" + strings.ToLower(filepath.Ext(options.Logo))
		files[a.logo], err = readLogo(options.Logo)
		if err != nil {
			return nil, err
		}
	}
	a.version = hashFiles(files)
	return a, nil
}

// hashFiles returns a short hash of the files' names and contents.
func hashFiles(files map[string][]byte) string {
	var all []byte
	for _, name := range slices.Sorted(maps.Keys(files)) {
		all = fmt.Appendf(all, "%s %x\n", name, sha256.Sum256(files[name]))
	}
	sum := sha256.Sum256(all)
	return hex.EncodeToString(sum[:6])
}

// addOperatorAssets adds the operator's static files to files, replacing built-in ones of the same name.
func addOperatorAssets(files map[string][]byte, dir string) error {
	paths, err := operatorFiles(dir, staticFolder)
	if err != nil {
		return err
	}
	for _, path := range paths {
		name := filepath.Base(path)
		kind := contentType(name)
		if kind == "" {
			return fmt.Errorf("%s is not a style sheet, a script or an image; move it out of the folder", path)
		}
		data, err := textfile.ReadBytes(path)
		if err != nil {
			return fmt.Errorf("cannot read the file: %w", err)
		}
		if strings.HasPrefix(kind, "text/") {
			text, err := textfile.Decode(data)
			if err != nil {
				return fmt.Errorf("%s: %w", path, err)
			}
			data = []byte(text)
		}
		files[name] = data
	}
	return nil
}

func readLogo(path string) ([]byte, error) {
	data, err := textfile.ReadBytes(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the logo: %w", err)
	}
	kind := contentType(path)
	svg := kind == "image/svg+xml" && bytes.Contains(data, []byte("<svg"))
	bitmap := strings.HasPrefix(kind, "image/") && strings.HasPrefix(http.DetectContentType(data), "image/")
	if !svg && !bitmap {
		return nil, fmt.Errorf("%s is not an image that browsers show; use an .svg, .png, .jpg or .webp file", path)
	}
	return data, nil
}

// contentType returns the MIME type for a file name, or "" for a kind of file that is not served.
// It avoids package mime, whose answers depend on the host's configuration.
func contentType(name string) string {
	switch extension := strings.ToLower(filepath.Ext(name)); extension {
	case ".css":
		return "text/css; charset=utf-8"
	case ".js":
		return "text/javascript; charset=utf-8"
	case ".svg":
		return "image/svg+xml"
	case ".jpg", ".jpeg":
		return "image/jpeg"
	case ".png", ".webp", ".gif":
		return "image/" + extension[1:]
	case ".ico":
		return "image/x-icon"
	}
	return ""
}

func (a *assets) path(name string) (string, error) {
	if _, ok := a.files[name]; !ok {
		return "", fmt.Errorf("there is no file %q in static", name)
	}
	return "/static/" + a.version + "/" + name, nil
}

func (a *assets) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	version, name, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, "/static/"), "/")
	data, ok := a.files[name]
	if !ok {
		http.NotFound(w, r)
		return
	}
	clientColour := r.URL.Query().Get(colourParameter)
	if name == styleFile && clientColour != "" {
		// The application's colour comes last, so that it overrides the operator's. An invalid colour adds nothing.
		theme, _ := themeCSS(clientColour)
		data = slices.Concat(data, []byte(theme))
	}
	header := w.Header()
	header.Set("Content-Type", contentType(name))
	header.Set("Content-Security-Policy", assetPolicy)
	header.Set("X-Content-Type-Options", "nosniff")
	if version == a.version {
		header.Set("Cache-Control", "public, max-age=31536000, immutable")
	} else {
		// During an upgrade, the page may come from a replica that has another version of the files.
		// This replica's file will do for now, but must not be cached under that version.
		header.Set("Cache-Control", "no-store")
	}
	http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(data))
}
