package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"portvakt/internal/settings"
	"portvakt/upstream"
)

// A recipientFlag is one way to name the person whom an Organisation ID is offered to.
type recipientFlag struct {
	name string
	kind upstream.IdentifierKind
	// usage is the flag's help, and form is what an error says that the value must be.
	usage, form string
}

var recipientFlags = []recipientFlag{
	{
		"person", upstream.ByNumber, "the person's Swedish identity `NUMBER`",
		"a Swedish identity number; name anyone else by --email, --phone or --upi",
	},
	{"email", upstream.ByEmail, "an e-mail `ADDRESS` that the person has in Freja", "one e-mail address"},
	{"phone", upstream.ByPhone, "a phone `NUMBER` that the person has in Freja", "a phone number such as +46701740605"},
	{"upi", upstream.ByUPI, "the person's `UPI`, which is Freja's own id for them", "a UPI such as 0000-000000-0001"},
}

func addOfferFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	for _, flag := range recipientFlags {
		flags.String(flag.name, "", flag.usage)
	}
	flags.String("title", "", "the card's heading, such as your organisation's `NAME`; up to 22 characters")
	flags.String("id-name", "", "the `LABEL` of ID on the card, such as 'Employee number'; up to 30 characters")
	flags.String("level", "", "the ID's `LEVEL`, EXTENDED or PLUS (default PLUS if a method has that, else EXTENDED)")
	flags.String("expires-in", "7d", "the `DURATION` of the offer, from 2m to 30d; the ID itself does not expire")
	flags.String("text", "", "a `TEXT` that the app shows with the offer")
	flags.Bool("qr-code", false, "also show ID as a QR code on the card")
	addAttributeFlag(cmd)
}

func addAttributeFlag(cmd *cobra.Command) {
	cmd.Flags().StringArray("attribute", nil, "a line on the card, as `KEY:LABEL=VALUE` or KEY=VALUE; may be repeated")
}

// trimmedFlag returns the value of a flag or else its default, without the space around it.
func trimmedFlag(cmd *cobra.Command, name string) string {
	return strings.TrimSpace(cmd.Flags().Lookup(name).Value.String())
}

// offerFromFlags reads the flags of addOfferFlags. The issuer checks the result against its vendor's limits.
func offerFromFlags(cmd *cobra.Command, id string) (offer upstream.OrgIDOffer, err error) {
	offer.To, err = recipientFromFlags(cmd)
	if err != nil {
		return offer, err
	}
	for _, name := range []string{"title", "id-name"} {
		if trimmedFlag(cmd, name) == "" {
			return offer, usageError(cmd, "missing --"+name)
		}
	}
	offer.Identifier = id
	offer.Title = trimmedFlag(cmd, "title")
	offer.IdentifierName = trimmedFlag(cmd, "id-name")
	offer.Text = trimmedFlag(cmd, "text")
	offer.QRCode = trimmedFlag(cmd, "qr-code") == "true"
	offer.Level, err = textFlag(cmd, "level")
	if err != nil {
		return offer, err
	}
	lifetime, err := settings.ParseDuration(trimmedFlag(cmd, "expires-in"))
	if err != nil {
		return offer, fmt.Errorf("--expires-in: %w", err)
	}
	offer.Expires = time.Now().Add(lifetime)
	offer.Attributes, err = attributesFromFlags(cmd)
	return offer, err
}

func recipientFromFlags(cmd *cobra.Command) (upstream.Identifier, error) {
	given := slices.DeleteFunc(slices.Clone(recipientFlags), func(f recipientFlag) bool { return !cmd.Flags().Changed(f.name) })
	if len(given) != 1 {
		return upstream.Identifier{}, usageError(cmd, "name the person by one of --person, --email, --phone and --upi")
	}
	flag := given[0]
	recipient, err := upstream.ParseIdentifier(flag.kind, trimmedFlag(cmd, flag.name), time.Now())
	if errors.Is(err, upstream.Mistyped) {
		return recipient, fmt.Errorf("--%s: the check digit is wrong, so the number is mistyped", flag.name)
	}
	if err != nil {
		return recipient, fmt.Errorf("--%s: this is not %s", flag.name, flag.form)
	}
	return recipient, nil
}

// attributesFromFlags reads --attribute. A single empty value stands for no attributes.
func attributesFromFlags(cmd *cobra.Command) ([]upstream.OrgIDAttribute, error) {
	texts := cmd.Flags().Lookup("attribute").Value.(pflag.SliceValue).GetSlice()
	if len(texts) == 1 && texts[0] == "" {
		return nil, nil
	}
	var attributes []upstream.OrgIDAttribute
	for i, text := range texts {
		names, value, hasValue := strings.Cut(text, "=")
		if !hasValue {
			return nil, fmt.Errorf("attribute %d has no =; write it as KEY:LABEL=VALUE, or as KEY=VALUE", i+1)
		}
		key, label, hasLabel := strings.Cut(names, ":")
		if !hasLabel {
			label = key
		}
		attributes = append(attributes, upstream.OrgIDAttribute{
			Key: strings.TrimSpace(key), Label: strings.TrimSpace(label), Value: strings.TrimSpace(value),
		})
	}
	return attributes, nil
}
