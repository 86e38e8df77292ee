// Package protocol tests what applications and browsers see of the built binary, over plain HTTP.
package protocol

import (
	"os"
	"testing"

	"portvakt/e2e/internal/harness"
)

func TestMain(m *testing.M) { os.Exit(harness.MainForWaitingTests(m)) }
