// Package page renders the HTML pages of the simulators and the sample application. It gives them a common
// layout, and a Content-Security-Policy that lets them load no external resources.
package page

import (
	"bytes"
	"crypto/rand"
	_ "embed"
	"html/template"
	"net/http"
)

//go:embed layout.html
var layout string

//go:embed style.css
var style string

// Set is a group of pages. Each is a named template, which sees its own data
// as .Data and the nonce for scripts as .Nonce.
type Set struct {
	templates *template.Template
	badge     string
}

// Option is one entry in a list of choices.
type Option struct {
	Value, Label string
}

// layoutData is what every template is executed with.
type layoutData struct {
	Title, Badge, Nonce string
	Style               template.CSS
	Data                any
}

// New parses the templates in source, and panics if they are invalid. badge is a label for the top of every page.
func New(badge, source string) *Set {
	return &Set{templates: template.Must(template.New("").Parse(layout + source)), badge: badge}
}

// Render sends the named page.
func (s *Set) Render(w http.ResponseWriter, status int, name, title string, data any) {
	f := layoutData{Title: title, Badge: s.badge, Nonce: rand.Text(), Data: data}
	f.Style = template.CSS(style)
	var body bytes.Buffer
	for _, part := range []string{"top", name, "bottom"} {
		if err := s.templates.ExecuteTemplate(&body, part, f); err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
	}
	nonce := "'nonce-" + f.Nonce + "'"
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src "+nonce+"; script-src "+nonce+
		"; img-src data:; connect-src 'self'; base-uri 'none'; frame-ancestors 'none'")
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_, _ = body.WriteTo(w)
}

// Refuse sends a page that says why a request was refused.
func (s *Set) Refuse(w http.ResponseWriter, status int, reason error) {
	s.Render(w, status, "refusal", "Request refused", reason.Error())
}
