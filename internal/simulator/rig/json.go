package rig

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

// MaxBody is the largest request body that any simulator reads.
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

// DecodeStrict reads JSON into a struct, and refuses unknown keys. Unlike
// encoding/json, and like the services, it also minds the case of a key.
func DecodeStrict(data []byte, into any) error {
	if !utf8.Valid(data) {
		return errors.New("the JSON is not UTF-8")
	}
	if err := json.Unmarshal(data, into); err != nil {
		return fmt.Errorf("unreadable JSON: %w", err)
	}
	return checkKeys(data, reflect.TypeOf(into))
}

// checkKeys runs on JSON known to fit t, so what is neither object nor array
// where one could stand is null, and has no keys.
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

func fieldType(t reflect.Type, key string) (reflect.Type, bool) {
	for field := range t.Fields() {
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); name == key && name != "" {
			return field.Type, true
		}
	}
	return nil, false
}
