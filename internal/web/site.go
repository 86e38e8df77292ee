// Package web renders the pages that a person sees while logging in.
package web

import (
	"errors"
	"net/http"

	"portvakt/internal/settings"
)

// Options is how the pages look, and where they live.
type Options struct{ Base, Name, Logo, Colour, Dir, PhoneURL string }

// ReadOptions reads the pages: section.
func ReadOptions(section *settings.Section) Options {
	return Options{Name: section.String("name", ""), Logo: section.Path("logo"), Colour: section.String("colour", ""), Dir: section.Path("dir")}
}

// A Site renders pages.
type Site struct{}

// A Page is one of the structs whose name ends in Page.
type Page interface{ frame() Frame }

func (f Frame) frame() Frame { return f }

// New returns a Site.
func New(Options) (*Site, error) { return &Site{}, nil }

// Static serves the files under /static/.
func (s *Site) Static() http.Handler { return http.NotFoundHandler() }

// Languages lists the languages of the pages.
func Languages() []string { return []string{"sv", "en", "nb"} }

// Language picks one of Languages.
func (s *Site) Language(_, _ string) string { return "en" }

// Render writes a page.
func (s *Site) Render(http.ResponseWriter, int, Page) error { return errors.ErrUnsupported }

// RenderStatus writes the state of a pending order.
func (s *Site) RenderStatus(http.ResponseWriter, WaitPage) error { return errors.ErrUnsupported }

// RenderReload tells the script that the page has changed.
func (s *Site) RenderReload(http.ResponseWriter) {}
