package config

import (
	"errors"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"portvakt/internal/settings"
)

// harmlessSlash matches a slash that can neither start a path nor follow a dot.
var harmlessSlash = regexp.MustCompile(`(https?|postgres)://|[A-Za-z0-9]/`)

func FuzzConfig(f *testing.F) {
	// A path in the input can go up one folder at most, so the file is put in a subfolder.
	dir := filepath.Join(f.TempDir(), "op")
	f.Add(provideFiles(f, dir, complete("")))
	for _, text := range examples() {
		f.Add(provideFiles(f, dir, complete(text)))
	}
	f.Fuzz(func(t *testing.T, text string) {
		if strings.ContainsAny(harmlessSlash.ReplaceAllString(text, "-"), `/\`) {
			return // it could name a file outside the folder
		}
		root, err := settings.Parse(filepath.Join(dir, "op.yaml"), text, host.LookupEnv)
		var c *Config
		if err == nil {
			c, err = Read(root, host)
		}
		if err != nil {
			problems, _ := errors.AsType[settings.Problems](err)
			if len(problems) == 0 {
				t.Fatalf("no line is named: %v", err)
			}
			for _, problem := range problems {
				if problem.Line < 1 || problem.Message == "" {
					t.Errorf("got %+v", problem)
				}
			}
			return
		}
		if c.URL == "" || len(c.MasterKeys) == 0 || len(c.Methods) == 0 {
			t.Errorf("accepted %+v", c)
		}
		for id, method := range c.Methods {
			if (method.Redirector == nil) == (method.Poller == nil) {
				t.Errorf("the method %s cannot start", id)
			}
		}
		for _, client := range c.Clients {
			if faults := client.Check(c.Offer()); faults != nil {
				t.Errorf("a second check of %s finds %v", client.ID, faults)
			}
		}
	})
}
