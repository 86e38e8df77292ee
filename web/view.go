package web

import (
	"cmp"
	"fmt"
	"slices"

	"portvakt/upstream"
)

// A Page is one of the structs whose name ends in Page, by value.
type Page interface {
	frame() Frame
	// fillView sets the fields of the view that depend on the kind of page.
	fillView(v *view) error
}

// A view is the data that a template is executed with.
// Operators' own templates use its exported names (see docs/guides/pages.md), so those must not change.
type view struct {
	Frame
	localizer
	site *Site

	Page Page
	// Name is the page's kind, and that of its template.
	Name string
	// Topic is the prefix of the text keys for the page's title and body.
	Topic string
	// Icon and Tone choose the symbol above the title, if the page has one.
	Icon, Tone string
	// Revisit is the URL that Back and reload should request, for a page that may be the response to a POST.
	// forms.js puts it in the browser's history.
	Revisit string

	Reason  upstream.Reason
	Notice  Notice
	Fault   string
	Choices []choice
	Status  *status
	// Computer says that the browser is known not to be on a phone or a tablet.
	Computer bool
}

// The tones are CSS classes that colour the symbol above a page's title.
const (
	toneNeutral = "neutral"
	toneGood    = "good"
	toneProblem = "problem"
)

func (s *Site) view(page Page) (*view, error) {
	v := &view{Frame: page.frame(), site: s, Page: page}
	if s.texts[v.Language] == nil {
		v.Language = defaultLanguage
	}
	v.localizer = localizer{texts: s.texts[v.Language], client: v.Client, signing: v.Signing, ages: v.Ages}
	if err := page.fillView(v); err != nil {
		return nil, fmt.Errorf("preparing the %s page: %w", v.Name, err)
	}
	v.Topic = cmp.Or(v.Topic, v.Name)
	return v, nil
}

func (f Frame) frame() Frame { return f }

func (p IdentifyPage) fillView(v *view) error {
	v.Name = "identify"
	v.method = p.Method
	v.Fault = string(p.Fault)
	v.Revisit = p.Address
	return nil
}

func (p WaitPage) fillView(v *view) (err error) {
	v.Name = "wait"
	v.method = p.Method
	v.Computer = p.Platform == upstream.Computer
	v.Status, err = statusOf(p, v.localizer, &v.site.qr)
	return err
}

func (p AwayPage) fillView(v *view) error {
	v.Name = "away"
	v.method = p.Method
	v.Icon, v.Tone = "clock", toneNeutral
	return nil
}

func (p FailurePage) fillView(v *view) error {
	v.Name = "failure"
	v.method = p.Method
	v.Revisit = p.Link
	v.Computer = p.Platform == upstream.Computer
	v.Reason = p.Reason
	if !slices.Contains(upstream.Reasons(), p.Reason) {
		v.Reason = upstream.Unknown
	}
	v.Topic = "reason." + string(v.Reason)
	switch v.Reason {
	case upstream.Cancelled:
		v.Icon, v.Tone = "cross", toneNeutral
	case upstream.Timeout, upstream.RateLimited, upstream.Undelivered:
		v.Icon, v.Tone = "clock", toneNeutral
	case upstream.LevelTooLow, upstream.AgeUnknown:
		v.Icon, v.Tone = "person", toneNeutral
	case upstream.NotStarted:
		v.Icon, v.Tone = "clock", toneNeutral
		if p.SameDevice {
			v.Topic += ".app"
		}
	default:
		v.Icon, v.Tone = "alert", toneProblem
	}
	return nil
}

func (p NoticePage) fillView(v *view) error {
	v.Name = "notice"
	v.Notice = p.Notice
	v.Topic = "notice." + string(p.Notice)
	v.Revisit = p.Retry
	switch p.Notice {
	case Finished, LoggedOut:
		v.Icon, v.Tone = "check", toneGood
	case Expired, Undelivered, TooMany, Busy:
		v.Icon, v.Tone = "clock", toneNeutral
	case Ended:
		v.Icon, v.Tone = "cross", toneNeutral
	case Front, Preview:
		v.Icon, v.Tone = "shield", toneNeutral
	default:
		v.Icon, v.Tone = "alert", toneProblem
	}
	return nil
}

func (PostPage) fillView(v *view) error {
	v.Name = "post"
	return nil
}

func (LogoutPage) fillView(v *view) error {
	v.Name = "logout"
	v.Icon, v.Tone = "exit", toneNeutral
	return nil
}
