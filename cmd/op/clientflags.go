package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/spf13/pflag"

	"portvakt/internal/clients"
	"portvakt/internal/logo"
	"portvakt/internal/textfile"
)

func addClientFlags(flags *pflag.FlagSet) {
	flags.SortFlags = false
	for _, field := range new(clients.Client).Fields() {
		switch field.Value.(type) {
		case *[]string:
			flags.StringArray(field.Flag, nil, field.Help)
		case *bool:
			flags.Bool(field.Flag, false, field.Help)
		default:
			flags.String(field.Flag, "", field.Help)
		}
	}
}

// applyClientFlags sets the settings whose flags were given, and returns their keys. An empty value clears one.
func applyClientFlags(flags *pflag.FlagSet, client *clients.Client) (changed []string, err error) {
	for _, field := range client.Fields() {
		if flag := flags.Lookup(field.Flag); flag.Changed {
			changed = append(changed, field.Key)
			if fault := setField(field, flag.Value); fault != nil {
				err = errors.Join(err, fmt.Errorf("--%s: %w", field.Flag, fault))
			}
		}
	}
	return changed, err
}

func setField(field clients.Field, given pflag.Value) (err error) {
	text := strings.TrimSpace(given.String())
	switch value := field.Value.(type) {
	case *string:
		*value = text
	case *bool:
		*value = text == "true"
	case *[]string:
		*value = listOf(field.Key, given.(pflag.SliceValue).GetSlice())
	case *clients.Duration:
		if *value = 0; text != "" {
			err = value.UnmarshalText([]byte(text))
		}
	case *logo.Inline:
		*value, err = logo.Read(text)
	case **clients.Duration:
		if *value = nil; text != "" {
			*value = new(clients.Duration)
			err = (*value).UnmarshalText([]byte(text))
		}
	case *json.RawMessage:
		if text != "" && !strings.HasPrefix(text, "{") {
			if text, err = textfile.Read(text); err != nil {
				return fmt.Errorf("%w; give a JWKS, or the path of a file that holds one", err)
			}
		}
		*value = json.RawMessage(text)
	}
	return err
}

// listOf also splits at commas and spaces, except in addresses, which can hold a comma.
func listOf(key string, given []string) (list []string) {
	for _, text := range given {
		if strings.HasSuffix(key, "_uris") {
			list = append(list, strings.TrimSpace(text))
		} else {
			list = append(list, strings.FieldsFunc(text, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })...)
		}
	}
	return slices.DeleteFunc(list, func(text string) bool { return text == "" })
}

// checkClient returns the client's faults, each under the name of its flag.
func checkClient(client *clients.Client, offer clients.Offer) (err error) {
	fields := client.Fields()
	for _, fault := range client.Check(offer) {
		name := fault.Key
		if at := slices.IndexFunc(fields, func(f clients.Field) bool { return f.Key == fault.Key }); at >= 0 {
			name = "--" + fields[at].Flag
		}
		err = errors.Join(err, fmt.Errorf("%s: %s", name, fault.Message))
	}
	return err
}
