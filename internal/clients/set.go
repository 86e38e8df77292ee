package clients

import (
	"maps"
	"slices"
	"strings"
)

// A Set holds every client, from the configuration file and from the database. It is immutable.
type Set struct {
	byID    map[string]*Client
	origins map[string]bool
	fapi    bool
	// groups holds the clients of each session_group.
	groups        map[string][]*Client
	tracksEntries bool
}

// NewSet merges the clients of the file with the stored ones. If both have the same id, the file's client is used.
func NewSet(inFile, stored []*Client) *Set {
	s := &Set{byID: map[string]*Client{}, origins: map[string]bool{}, groups: map[string][]*Client{}}
	for _, c := range slices.Concat(stored, inFile) {
		s.byID[c.ID] = c
	}
	for _, c := range s.byID {
		s.fapi = s.fapi || c.Profile == FAPI2
		s.tracksEntries = s.tracksEntries || c.TracksEntries()
		if c.SessionGroup != "" {
			s.groups[c.SessionGroup] = append(s.groups[c.SessionGroup], c)
		}
		for _, origin := range c.Origins() {
			s.origins[origin] = true
		}
	}
	return s
}

// Get returns a client, or nil.
func (s *Set) Get(id string) *Client { return s.byID[id] }

// All returns the clients in order of id.
func (s *Set) All() []*Client {
	return slices.SortedFunc(maps.Values(s.byID), func(a, b *Client) int { return strings.Compare(a.ID, b.ID) })
}

// HasFAPI reports whether any client has the profile fapi2, which has rules for the whole installation's TLS.
func (s *Set) HasFAPI() bool { return s.fapi }

// Group returns the clients that have this session_group, in no particular order.
func (s *Set) Group(name string) []*Client { return s.groups[name] }

// TracksEntries reports whether any client has a session_group or a backchannel_logout_uri.
func (s *Set) TracksEntries() bool { return s.tracksEntries }

// HasOrigin reports whether any client has registered origin.
func (s *Set) HasOrigin(origin string) bool { return s.origins[origin] }
