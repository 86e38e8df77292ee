package web

import (
	"cmp"
	"html/template"
	"slices"
	"strconv"

	"portvakt/upstream"
)

// A choice is one entry in the list of methods.
type choice struct {
	ID, Name, Hint, Icon string
	// Flag is the eID's country, if it has one.
	Flag     string
	Logo     template.URL
	UsedLast bool
}

func (p ChoosePage) fillView(v *view) error {
	v.Name = "choose"
	if len(p.Methods) == 1 {
		v.Topic = "confirm"
		v.method = p.Methods[0]
	}
	for _, method := range p.Methods {
		loc := v.localizer
		loc.method = method
		name, err := loc.T("choose.name")
		if err != nil {
			return err
		}
		hint, err := loc.T("choose.hint", cmp.Or(string(method.Variant), "plain"))
		if err != nil {
			return err
		}
		icon, flag := iconAndFlag(method)
		v.Choices = append(v.Choices, choice{
			ID:       method.ID,
			Name:     cmp.Or(method.Label, name),
			Hint:     hint,
			Icon:     icon,
			Flag:     flag,
			Logo:     inlineImageURL(method.Logo),
			UsedLast: method.UsedLast,
		})
	}
	return tellApart(v.Choices, p.Methods, v.localizer)
}

// tellApart adds to the hints of choices that read the same, until no two do. It adds first what means most to a
// person, and last the method's id, which always differs.
func tellApart(choices []choice, methods []Method, loc localizer) error {
	for _, describe := range []func(localizer) (string, error){describeIdentifier, describeLevel, describeRedirect, describeID} {
		descriptions := make([]string, len(methods))
		for i, method := range methods {
			loc.method = method
			description, err := describe(loc)
			if err != nil {
				return err
			}
			descriptions[i] = description
		}
		before := slices.Clone(choices)
		for i, description := range descriptions {
			for j, other := range before {
				readsTheSame := other.Name == before[i].Name && other.Hint == before[i].Hint
				if readsTheSame && description != "" && description != descriptions[j] {
					choices[i].Hint += " · " + description
					break
				}
			}
		}
	}
	return nil
}

func describeIdentifier(loc localizer) (string, error) {
	if loc.method.IdentifyBy == "" {
		return "", nil
	}
	return loc.T("identifier", string(loc.method.IdentifyBy), "label")
}

func describeLevel(loc localizer) (string, error) {
	switch level := loc.method.LowestLevel; level {
	case upstream.Level2, upstream.Level3, upstream.Level4:
		return loc.T("choose.level", strconv.Itoa(int(level)))
	default:
		return "", nil
	}
}

func describeRedirect(loc localizer) (string, error) {
	if !loc.method.Redirects {
		return "", nil
	}
	return loc.T("choose.redirects")
}

func describeID(loc localizer) (string, error) { return loc.method.ID, nil }

// iconAndFlag returns the names of the icon and the flag that a method is drawn with. No two eIDs have the same pair.
func iconAndFlag(method Method) (icon, flag string) {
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
	case upstream.SverigeID:
		return "key", "se"
	case upstream.IDPorten:
		return "key", "no"
	case upstream.Vipps:
		return "person", "no"
	default:
		return "key", ""
	}
}
