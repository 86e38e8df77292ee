package web

import (
	"cmp"
	"fmt"
	"html/template"
	"slices"

	"portvakt/upstream"
)

// A Page is one of the structs whose name ends in Page, by value.
type Page interface {
	frame() Frame
	// describe sets what is particular to the page.
	describe(v *view) error
}

// A view is what a template is run on. docs/pages.md promises its exported names to operators.
type view struct {
	Frame
	wording
	site *Site

	Page Page
	// Name is the page's kind, and that of its template.
	Name string
	// Topic is what the keys of the page's title and body begin with.
	Topic string
	// Icon and Tone choose the symbol above the title, if the page has one.
	Icon, Tone string
	// Revisit is where Back and reload should lead, for a page that may be the answer to a form.
	Revisit string

	Reason  upstream.Reason
	Notice  Notice
	Fault   string
	Choices []choice
	Status  *status
	// Computer says that the browser is known not to be on a phone or a tablet.
	Computer bool
}

// A choice is a method in the list of them.
type choice struct {
	ID, Name, Hint, Icon string
	// Flag is the eID's country, if it has one.
	Flag     string
	Logo     template.URL
	UsedLast bool
}

// The tones of a symbol.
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
	v.wording = wording{texts: s.texts[v.Language], client: v.Client, signing: v.Signing}
	if err := page.describe(v); err != nil {
		return nil, fmt.Errorf("preparing the %s page: %w", v.Name, err)
	}
	v.Topic = cmp.Or(v.Topic, v.Name)
	return v, nil
}

func (f Frame) frame() Frame { return f }

func (p ChoosePage) describe(v *view) error {
	v.Name = "choose"
	if len(p.Methods) == 1 {
		v.Topic, v.method = "confirm", p.Methods[0]
	}
	for _, method := range p.Methods {
		words := v.wording
		words.method = method
		name, err := words.T("choose.name")
		if err != nil {
			return err
		}
		hint, err := words.T("choose.hint", cmp.Or(string(method.Variant), "plain"))
		if err != nil {
			return err
		}
		c := choice{ID: method.ID, Name: cmp.Or(method.Label, name), Hint: hint, Logo: picture(method.Logo), UsedLast: method.UsedLast}
		c.Icon, c.Flag = symbolsOf(method)
		v.Choices = append(v.Choices, c)
	}
	return nil
}

// symbolsOf gives each eID a pair of icon and flag that no other has.
func symbolsOf(method Method) (icon, flag string) {
	switch method.Brand {
	case upstream.BankID:
		switch method.Variant {
		case upstream.OtherDevice:
			return "qr", "se"
		case upstream.PhoneCall:
			return "call", "se"
		default:
			return "phone", "se"
		}
	case upstream.Freja:
		if method.Variant == upstream.Push {
			return "bell", "se"
		}
		return "person", "se"
	case upstream.FrejaOrgID:
		return "work", "se"
	case upstream.Idfyed:
		return "shield", "se"
	case upstream.Telia:
		return "card", "se"
	case upstream.NorwegianBankID:
		return "phone", "no"
	case upstream.MitID:
		return "key", "dk"
	case upstream.FTN:
		return "card", "fi"
	default:
		return "key", ""
	}
}

func (p IdentifyPage) describe(v *view) error {
	v.Name, v.method, v.Fault = "identify", p.Method, string(p.Fault)
	v.Revisit = p.Address
	return nil
}

func (p WaitPage) describe(v *view) (err error) {
	v.Name, v.method, v.Computer = "wait", p.Method, p.Platform == upstream.Computer
	v.Status, err = statusOf(p, v.wording, &v.site.qr)
	return err
}

func (p AwayPage) describe(v *view) error {
	v.Name, v.method = "away", p.Method
	v.Icon, v.Tone = "clock", toneNeutral
	return nil
}

func (p FailurePage) describe(v *view) error {
	v.Name, v.method, v.Reason = "failure", p.Method, p.Reason
	v.Revisit, v.Computer = p.Link, p.Platform == upstream.Computer
	if !slices.Contains(upstream.Reasons(), p.Reason) {
		v.Reason = upstream.Unknown
	}
	v.Topic = "reason." + string(v.Reason)
	v.Icon, v.Tone = "alert", toneProblem
	switch v.Reason {
	case upstream.Cancelled:
		v.Icon, v.Tone = "cross", toneNeutral
	case upstream.Timeout, upstream.RateLimited, upstream.Undelivered:
		v.Icon, v.Tone = "clock", toneNeutral
	case upstream.LevelTooLow:
		v.Icon, v.Tone = "person", toneNeutral
	case upstream.NotStarted:
		v.Icon, v.Tone = "clock", toneNeutral
		if p.SameDevice {
			v.Topic += ".app"
		}
	default:
	}
	return nil
}

func (p NoticePage) describe(v *view) error {
	v.Name, v.Notice, v.Topic = "notice", p.Notice, "notice."+string(p.Notice)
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

func (PostPage) describe(v *view) error {
	v.Name = "post"
	return nil
}

func (LogoutPage) describe(v *view) error {
	v.Name, v.Icon, v.Tone = "logout", "exit", toneNeutral
	return nil
}
