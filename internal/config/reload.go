package config

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"maps"
	"slices"

	"portvakt/internal/settings"
)

// A startup holds the settings that need a restart, as the process first read them. Every reloaded Config is built on it.
type startup struct {
	root *settings.Section
	host Host
	// config has only the settings that need a restart, and digests has a digest of each by its key.
	config  Config
	digests map[string][sha256.Size]byte
}

// newStartup must be called when c has the settings that need a restart, and before any other is read from root.
func newStartup(c *Config, root *settings.Section, host Host) *startup {
	s := &startup{root: root, host: host, config: *c, digests: map[string][sha256.Size]byte{}}
	s.config.startup = s
	for _, key := range root.Known() {
		s.digests[key] = startupDigest(root, key)
	}
	return s
}

func startupDigest(root *settings.Section, key string) [sha256.Size]byte {
	if key == "database" || key == "tls" {
		// A running process follows the files that these refer to.
		return root.DigestAsWritten(key)
	}
	return root.Digest(key)
}

// reloadableDigest returns the Digest of the Config that root gives.
func (s *startup) reloadableDigest(root *settings.Section) string {
	const length = 12
	hash := sha256.New()
	for _, key := range slices.Sorted(slices.Values(root.Keys())) {
		if _, needsRestart := s.digests[key]; !needsRestart {
			fmt.Fprintf(hash, "%q %x\n", key, root.Digest(key))
		}
	}
	return base64.RawURLEncoding.EncodeToString(hash.Sum(nil)[:length])
}

// Reload reads the file again, and returns a new Config. Settings that need a restart keep the values that the process
// started with, and needRestart lists those that the file has changed. A fault anywhere in the file is an error.
func (c *Config) Reload() (next *Config, needRestart []string, err error) {
	root, err := c.startup.root.Reread()
	if err != nil {
		return nil, nil, err
	}
	for _, key := range slices.Sorted(maps.Keys(c.startup.digests)) {
		if startupDigest(root, key) != c.startup.digests[key] {
			needRestart = append(needRestart, key)
		}
	}
	next, err = c.startup.build(root)
	return next, needRestart, err
}

// ReloadIf is Reload for a caller that wants only the Config with a given Digest. It returns nil if the file gives another,
// or has a fault.
func (c *Config) ReloadIf(digest string) *Config {
	root, err := c.startup.root.Reread()
	if err != nil || c.startup.reloadableDigest(root) != digest {
		return nil
	}
	next, _ := c.startup.build(root) // a reload reports the fault
	return next
}

func (s *startup) build(root *settings.Section) (*Config, error) {
	// These settings are read only to find their faults, which would stop the next start.
	new(Config).readStartupSettings(root, s.host)
	next := s.config
	next.readReloadableSettings(root, s.host)
	if err := root.Err(); err != nil {
		return nil, err
	}
	return &next, nil
}
