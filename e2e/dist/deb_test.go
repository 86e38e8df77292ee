package main

import (
	"os/exec"
	"testing"
	"time"

	"portvakt/internal/testonly/testenv"
)

func TestDpkgSortsVersionsAsTheyWereMade(t *testing.T) {
	t.Parallel()
	dpkg := testenv.Program(t, "apt-get install dpkg, or brew install dpkg", "dpkg")
	built, previous := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC), "0~"
	for _, version := range []string{
		"dev", "9876543", "7cc70d6-dirty", "0a1b2c3", "v0.1.0", "v1.0.0-rc.1", "v1.0.0-rc.1-3-gabc1234", "v1.0.0-rc.2",
		"v1.0.0", "v1.0.0-9-gfff1234", "v1.0.0-10-gabc1234", "v1.0.0-10-gabc1234-dirty", "1.0.1", "v1.0.1-dirty", "v1.10.0", "v2",
	} {
		built = built.Add(time.Hour)
		converted := debianVersion(version, built)
		if output, err := exec.Command(dpkg, "--compare-versions", previous, "lt", converted).CombinedOutput(); err != nil || len(output) > 0 {
			t.Errorf("%s becomes %s, which does not follow %s: %v %s", version, converted, previous, err, output)
		}
		previous = converted
	}
}
