package jwt

import (
	"log/slog"

	"portvakt/internal/certfile"
	"portvakt/internal/settings"
)

// ReadPrivateKeys reads the files that a setting names. It returns nil if the setting is absent or empty.
func ReadPrivateKeys(section *settings.Section, setting string, log *slog.Logger) *certfile.Keys {
	return readKeys(section, setting, log, certfile.AwaitPrivateKeys)
}

// ReadPublicKeys is ReadPrivateKeys for public keys.
func ReadPublicKeys(section *settings.Section, setting string, log *slog.Logger) *certfile.Keys {
	return readKeys(section, setting, log, certfile.AwaitPublicKeys)
}

func readKeys(
	section *settings.Section, setting string, log *slog.Logger, open func([]string, *slog.Logger) *certfile.Keys,
) *certfile.Keys {
	if !section.Has(setting) {
		return nil
	}
	paths := section.Paths(setting)
	if len(paths) == 0 {
		section.Problem(setting, "has no value; name a file, or remove it")
		return nil
	}
	keys := open(paths, log)
	section.AddFileCheck(setting, keys.Err)
	return keys
}
