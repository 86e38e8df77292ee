// Package assert has the three helpers that most tests need.
package assert

import "reflect"

// T is the part of a test that Check needs.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
}

// Check ends the test on an error.
func Check(t T, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

// Must returns value, for a step that cannot fail unless the test is wrong.
func Must[V any](value V, err error) V {
	if err != nil {
		panic(err)
	}
	return value
}

// A Reporter is the part of a test that Same needs.
type Reporter interface {
	Helper()
	Errorf(format string, args ...any)
}

// Same fails the test, but lets it go on, unless got and want are deeply equal.
func Same[V any](t Reporter, what string, got, want V) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}
