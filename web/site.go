// Package web renders the pages that a person sees while logging in.
//
// A handler fills in one of the Page structs, and a Site turns it into HTML in
// the person's language and the operator's colours. Every page works without
// JavaScript. The package knows nothing of OIDC or SQL, and does not decide which page comes next.
package web

import (
	"bytes"
	"errors"
	"fmt"
	"html/template"
	"net/http"
	"strconv"
	"sync"

	"github.com/yuin/goldmark/parser"
)

// contentPolicy is the pages' Content Security Policy. It has no form-action, because browsers also apply
// that to the redirects that follow a form, and our forms redirect to eID services and applications.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; " +
	"img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'"

// A Site renders pages. It is safe for concurrent use.
type Site struct {
	options   Options
	texts     map[string]texts
	templates map[string]*template.Template
	assets    *assets
	markdown  parser.Parser
	qr        qrRenderer
	// buffers holds the *[]byte in which RenderStatus builds its responses.
	buffers sync.Pool
}

// New returns a Site. It reads and checks every file that the pages need, so that a bad file is found at startup.
func New(options Options) (*Site, error) {
	theme, err := themeCSS(options.Colour)
	if err != nil {
		return nil, err
	}
	if err := checkDir(options.Dir); err != nil {
		return nil, err
	}
	site := &Site{options: options, markdown: newMarkdownParser()}
	site.buffers.New = func() any { return new([]byte) }
	var textsErr, templatesErr, assetsErr error
	site.texts, textsErr = loadTexts(options.Dir)
	site.templates, templatesErr = loadTemplates(options.Dir)
	site.assets, assetsErr = loadAssets(options, theme)
	if err := errors.Join(textsErr, templatesErr, assetsErr); err != nil {
		return nil, err
	}
	if options.Dir != "" {
		if err := site.checkTemplates(); err != nil {
			return nil, err
		}
	}
	return site, nil
}

// Static serves styles, scripts and images, at paths that begin with /static/.
func (s *Site) Static() http.Handler { return s.assets }

// Render writes a page. If it returns an error, it has written nothing.
func (s *Site) Render(w http.ResponseWriter, status int, page Page) error {
	var body bytes.Buffer
	if err := s.execute(&body, page); err != nil {
		return err
	}
	header := w.Header()
	header.Set("Content-Security-Policy", contentPolicy)
	header.Set("X-Frame-Options", "DENY")
	// With no-referrer, browsers would send our own forms with "Origin: null".
	header.Set("Referrer-Policy", "strict-origin")
	writeResponse(w, status, "text/html; charset=utf-8", body.Bytes())
	return nil
}

func (s *Site) execute(body *bytes.Buffer, page Page) error {
	v, err := s.view(page)
	if err != nil {
		return err
	}
	if err := s.templates[v.Name].ExecuteTemplate(body, layoutFile, v); err != nil {
		return fmt.Errorf("rendering the %s page: %w", v.Name, err)
	}
	return nil
}

func writeResponse(w http.ResponseWriter, status int, contentType string, body []byte) {
	header := w.Header()
	header.Set("Content-Type", contentType)
	header.Set("Content-Length", strconv.Itoa(len(body)))
	header.Set("Cache-Control", "no-store")
	header.Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	w.Write(body)
}
