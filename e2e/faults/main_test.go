// Package faults breaks what the built binary depends on while people log in.
package faults

import (
	"os"
	"testing"

	"portvakt/e2e/internal/harness"
)

func TestMain(m *testing.M) { os.Exit(harness.MainForWaitingTests(m)) }
