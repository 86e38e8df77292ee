// Package jsonhttp reads request bodies and writes JSON replies for the simulators.
package jsonhttp

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"reflect"
	"strings"
	"unicode/utf8"
)

// MaxBody is the size limit of a request body. Operations that take a text to sign have larger limits of their
// own.
const MaxBody = 64 << 10

// ReadBody reads a request's body, up to MaxBody.
func ReadBody(w http.ResponseWriter, r *http.Request) ([]byte, error) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, MaxBody))
	if err != nil {
		return nil, fmt.Errorf("read the body: %w", err)
	}
	return body, nil
}

// WriteJSON sends a JSON reply.
func WriteJSON(w http.ResponseWriter, status int, v any) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(v) // It fails only when the client has gone.
}

// DecodeStrict decodes JSON into a struct, and refuses unknown keys. Keys are case-sensitive, as they are at the
// real services, although encoding/json ignores case.
func DecodeStrict(data []byte, into any) error {
	if !utf8.Valid(data) {
		return errors.New("the JSON is not UTF-8")
	}
	if err := json.Unmarshal(data, into); err != nil {
		return fmt.Errorf("unreadable JSON: %w", err)
	}
	return checkKeys(data, reflect.TypeOf(into))
}

// checkKeys returns an error if data has an object key that t has no field for, at any depth.
//
// data has already been decoded into a value of type t. So where t is a struct or a slice, data is an object, an
// array or null, and the errors from json.Unmarshal can be ignored.
func checkKeys(data []byte, t reflect.Type) error {
	switch t.Kind() {
	case reflect.Pointer:
		return checkKeys(data, t.Elem())
	case reflect.Slice:
		var items []json.RawMessage
		_ = json.Unmarshal(data, &items)
		for _, item := range items {
			if err := checkKeys(item, t.Elem()); err != nil {
				return err
			}
		}
	case reflect.Struct:
		var members map[string]json.RawMessage
		_ = json.Unmarshal(data, &members)
		for key, member := range members {
			field, ok := fieldType(t, key)
			if !ok {
				return fmt.Errorf("unknown key %q", key)
			}
			if err := checkKeys(member, field); err != nil {
				return err
			}
		}
	default:
	}
	return nil
}

// fieldType returns the type of the struct field whose JSON name is exactly key.
func fieldType(t reflect.Type, key string) (reflect.Type, bool) {
	for field := range t.Fields() {
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); name == key && name != "" {
			return field.Type, true
		}
	}
	return nil, false
}
