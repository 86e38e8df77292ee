package main

import (
	"strings"
	"testing"

	"portvakt/internal/testonly/assert"
)

func TestPackagesGoToTheirModule(t *testing.T) {
	flags, product, e2e := splitArgs(strings.Fields("-timeout 45m ./... ./storage ./e2e/faults ./e2e/... -run Login"))
	assert.Same(t, "flags", flags, []string{"-timeout", "45m", "-run", "Login"})
	assert.Same(t, "the product's packages", product, []string{"./...", "./storage"})
	assert.Same(t, "the packages of e2e", e2e, []string{"./...", "./faults", "./..."})
}
