package clients

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"portvakt/storage"
)

// A Set is every client, from the file and from the database. It never changes.
type Set struct {
	byID    map[string]*Client
	origins map[string]bool
}

// NewSet joins the two. Where an id is in both, the file wins.
func NewSet(inFile []*Client, stored []storage.Client) (*Set, error) {
	s := &Set{byID: map[string]*Client{}, origins: map[string]bool{}}
	for _, row := range stored {
		c, err := Decode(row)
		if err != nil {
			return nil, err
		}
		s.byID[c.ID] = c
	}
	for _, c := range inFile {
		s.byID[c.ID] = c
	}
	for _, c := range s.byID {
		for _, origin := range c.Origins() {
			s.origins[origin] = true
		}
	}
	return s, nil
}

// Get returns a client, or nil.
func (s *Set) Get(id string) *Client { return s.byID[id] }

// All returns the clients in order of id.
func (s *Set) All() []*Client {
	return slices.SortedFunc(maps.Values(s.byID), func(a, b *Client) int { return strings.Compare(a.ID, b.ID) })
}

// HasOrigin reports whether any client has registered origin.
func (s *Set) HasOrigin(origin string) bool { return s.origins[origin] }

// Decode reads a stored client.
func Decode(row storage.Client) (*Client, error) {
	c := &Client{}
	if err := json.Unmarshal([]byte(row.Settings), c); err != nil {
		return nil, fmt.Errorf("decoding the stored client %q: %w", row.ID, err)
	}
	return c, nil
}

// Encode is the inverse of Decode.
func (c *Client) Encode() (storage.Client, error) {
	settings, err := json.Marshal(c)
	if err != nil {
		return storage.Client{}, fmt.Errorf("encoding the client %q: %w", c.ID, err)
	}
	return storage.Client{ID: c.ID, Settings: string(settings)}, nil
}
