package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/spf13/pflag"

	"portvakt/internal/claims"
	"portvakt/internal/clients"
	"portvakt/internal/logo"
	"portvakt/internal/textfile"
)

func addClientFlags(flags *pflag.FlagSet) {
	flags.SortFlags = false
	for _, field := range new(clients.Client).Fields() {
		switch field.Value.(type) {
		case *[]string, *claims.Aliases:
			flags.StringArray(field.Flag, nil, field.Help)
		case *bool:
			flags.Bool(field.Flag, false, field.Help)
		case **bool:
			flags.String(field.Flag, "", field.Help)
			flags.Lookup(field.Flag).NoOptDefVal = "true"
		default:
			flags.String(field.Flag, "", field.Help)
		}
	}
}

// applyClientFlags changes the client's settings whose flags were given, and returns the keys of those settings.
// An empty value clears a setting.
func applyClientFlags(flags *pflag.FlagSet, client *clients.Client) (changed []string, err error) {
	for _, field := range client.Fields() {
		if flag := flags.Lookup(field.Flag); flag.Changed {
			changed = append(changed, field.Key)
			if fieldErr := setField(field, flag.Value); fieldErr != nil {
				err = errors.Join(err, fmt.Errorf("--%s: %w", field.Flag, fieldErr))
			}
		}
	}
	return changed, err
}

// setField parses a flag's value, and stores it in the client's field.
func setField(field clients.Field, given pflag.Value) (err error) {
	text := strings.TrimSpace(given.String())
	switch value := field.Value.(type) {
	case *string:
		*value = text
	case *bool:
		*value = text == "true"
	case **bool:
		*value, err = parseOptionalBool(text)
	case *[]string:
		*value = splitList(field.Key, given.(pflag.SliceValue).GetSlice())
	case *claims.Aliases:
		*value, err = parseAliases(splitList(field.Key, given.(pflag.SliceValue).GetSlice()))
	case *clients.Duration:
		*value = 0
		if text != "" {
			err = value.UnmarshalText([]byte(text))
		}
	case *logo.Inline:
		*value, err = logo.Read(text)
	case **clients.Duration:
		*value = nil
		if text != "" {
			*value = new(clients.Duration)
			err = (*value).UnmarshalText([]byte(text))
		}
	case *json.RawMessage:
		if text != "" && !strings.HasPrefix(text, "{") {
			text, err = textfile.Read(text)
			if err != nil {
				return fmt.Errorf("%w; give a JWKS, or the path of a file that holds one", err)
			}
		}
		*value = json.RawMessage(text)
	}
	return err
}

// parseOptionalBool returns nil for an empty text.
func parseOptionalBool(text string) (*bool, error) {
	if text == "" {
		return nil, nil
	}
	value, err := strconv.ParseBool(text)
	if err != nil {
		return nil, fmt.Errorf("%q is neither true nor false; write one of them", text)
	}
	return &value, nil
}

// splitList returns the items in the values of a repeated flag. Each value is also split at commas and spaces,
// unless the setting holds URIs, which may contain commas.
func splitList(key string, given []string) (list []string) {
	for _, text := range given {
		if strings.HasSuffix(key, "_uris") {
			list = append(list, strings.TrimSpace(text))
		} else {
			list = append(list, strings.FieldsFunc(text, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })...)
		}
	}
	return slices.DeleteFunc(list, func(text string) bool { return text == "" })
}

// parseAliases reads pairs such as ssn=nin.
func parseAliases(pairs []string) (claims.Aliases, error) {
	aliases := claims.Aliases{}
	for _, pair := range pairs {
		alias, claim, found := strings.Cut(pair, "=")
		if !found {
			return nil, fmt.Errorf("%q has no =; write ALIAS=CLAIM, such as ssn=nin", pair)
		}
		if earlier, isRepeated := aliases[alias]; isRepeated && earlier != claim {
			return nil, fmt.Errorf("%q is given twice; an alias stands for one claim", alias)
		}
		aliases[alias] = claim
	}
	return aliases, nil
}

// checkClient validates the client. Each problem in the error is named by its flag.
func checkClient(client *clients.Client, offer clients.Offer) (err error) {
	fields := client.Fields()
	for _, problem := range client.Check(offer) {
		name := problem.Key
		if at := slices.IndexFunc(fields, func(f clients.Field) bool { return f.Key == problem.Key }); at >= 0 {
			name = "--" + fields[at].Flag
		}
		err = errors.Join(err, fmt.Errorf("%s: %s", name, problem.Message))
	}
	return err
}
