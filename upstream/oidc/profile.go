package oidc

import (
	"embed"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"portvakt/internal/settings"
)

// A profile is a file of default settings for one provider, written as an operator would write them. Under "eids" it
// can have further defaults for each eID that the provider offers.
//
//go:embed profiles/*.yaml
var profileFiles embed.FS

// none is the value that turns off a setting that a profile has.
const none = "none"

func profileNames() (names []string) {
	// The folder is embedded, so it can always be read.
	files, _ := fs.ReadDir(profileFiles, "profiles")
	for _, file := range files {
		names = append(names, strings.TrimSuffix(file.Name(), ".yaml"))
	}
	return names
}

// loadProfile returns the settings of a profile. They are empty if name is "".
func loadProfile(name string) (*settings.Section, error) {
	text := []byte("{}")
	if name != "" {
		var err error
		text, err = profileFiles.ReadFile("profiles/" + name + ".yaml")
		if err != nil {
			return nil, fmt.Errorf("reading the profile %s: %w", name, err)
		}
	}
	return settings.Parse("profile "+name, string(text), func(string) (string, bool) { return "", false })
}

// layers are the sections where a setting may be written, with the one that wins first: the method, the upstream, the
// profile's entry for the eID, and the profile. The first is always the operator's own.
type layers []*settings.Section

// find returns the section that decides key. If none has the key it returns the first, where reading the key gives its
// default.
func (l layers) find(key string) *settings.Section {
	decides := l[0]
	// Every section is asked, since that is what makes the key a known one there.
	for _, section := range slices.Backward(l) {
		if section.Has(key) {
			decides = section
		}
	}
	return decides
}

// isNone reports whether key is absent or turned off.
func (l layers) isNone(key string) bool {
	section := l.find(key)
	if !section.Has(key) {
		return true
	}
	return !section.IsSection(key) && slices.Equal(section.Strings(key), []string{none})
}

// strings returns the list under key, which is empty if the key is turned off.
func (l layers) strings(key string) []string {
	if l.isNone(key) {
		return nil
	}
	return l.find(key).Strings(key)
}

// members returns the group under key in each layer that has one. Unlike other settings these are merged, so that an
// operator can change one member and keep the profile's others. It also returns the names of all members, sorted.
func (l layers) members(key string) (groups layers, names []string) {
	for _, section := range l {
		if section.Has(key) && (layers{section}).isNone(key) {
			// This turns off the members of the layers below.
			break
		}
		group := section.Section(key)
		groups = append(groups, group)
		names = append(names, group.Keys()...)
	}
	slices.Sort(names)
	return groups, slices.Compact(names)
}
