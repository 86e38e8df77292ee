package frejasim

import (
	"maps"
	"slices"
	"sync"

	"portvakt/internal/simulator/people"
)

// An orgID is an Organisation ID, as the management service takes and lists it.
type orgID struct {
	Title          string         `json:"title"`
	IdentifierName string         `json:"identifierName"`
	Identifier     string         `json:"identifier"`
	DisplayTypes   []string       `json:"identifierDisplayTypes"`
	Attributes     []orgAttribute `json:"additionalAttributes"`
}

// builtInOrgID returns the Organisation ID that a test person has from the start, or nil.
func builtInOrgID(p people.Person) *orgID {
	if p.OrgID.Identifier == "" {
		return nil
	}
	return &orgID{
		Title: "Example Organisation", IdentifierName: "Employee number", Identifier: p.OrgID.Identifier,
		DisplayTypes: []string{"TEXT"},
		Attributes:   []orgAttribute{{Key: "DEPARTMENT", Value: "Testing", DisplayText: "Department"}},
	}
}

// orgIDs says which Organisation ID each person has from each relying party. Every party starts with the test
// people's built-in IDs. It is safe for concurrent use, and an orgID that it holds is never modified.
type orgIDs struct {
	mu sync.Mutex
	// changed holds what has been issued since the start, by person id and then by party. A deleted ID is nil.
	changed map[string]map[string]*orgID
}

// from returns the ID that p has from party, or nil.
func (ids *orgIDs) from(party string, p people.Person) *orgID {
	ids.mu.Lock()
	defer ids.mu.Unlock()
	if id, changed := ids.changed[p.ID][party]; changed {
		return id
	}
	if p.OrgID.OtherIssuer {
		return nil
	}
	return builtInOrgID(p)
}

// fromOtherThan returns an ID that p has from another issuer than party, or nil.
func (ids *orgIDs) fromOtherThan(party string, p people.Person) *orgID {
	if p.OrgID.OtherIssuer {
		return builtInOrgID(p)
	}
	ids.mu.Lock()
	defer ids.mu.Unlock()
	byParty := ids.changed[p.ID]
	for _, issuer := range slices.Sorted(maps.Keys(byParty)) {
		if issuer != party && byParty[issuer] != nil {
			return byParty[issuer]
		}
	}
	return nil
}

// holderOf returns the person who has identifier from party.
func (ids *orgIDs) holderOf(party, identifier string, all people.List) (people.Person, bool) {
	return all.First(func(p people.Person) bool { return ids.from(party, p).is(identifier) })
}

// set replaces the ID that p has from party. If id is nil, it deletes it.
func (ids *orgIDs) set(party string, p people.Person, id *orgID) {
	ids.mu.Lock()
	defer ids.mu.Unlock()
	if ids.changed == nil {
		ids.changed = map[string]map[string]*orgID{}
	}
	if ids.changed[p.ID] == nil {
		ids.changed[p.ID] = map[string]*orgID{}
	}
	ids.changed[p.ID][party] = id
}

// reset goes back to the built-in IDs.
func (ids *orgIDs) reset() {
	ids.mu.Lock()
	defer ids.mu.Unlock()
	ids.changed = nil
}

// is reports whether id exists and has the identifier.
func (id *orgID) is(identifier string) bool { return id != nil && id.Identifier == identifier }

// validate checks an ID against the limits that Freja's own client documents.
func (id *orgID) validate() *apiError {
	switch {
	case id == nil:
		return newAPIError(codeNoOrgIDObject, "")
	case !validLength(id.Identifier, 128):
		return newAPIError(codeIdentifier, "it must have 1 to 128 characters")
	case !validLength(id.Title, 22):
		return newAPIError(codeOrgIDTitle, "it must have 1 to 22 characters")
	case !validLength(id.IdentifierName, 30):
		return newAPIError(codeIdentifierName, "it must have 1 to 30 characters")
	}
	for _, displayType := range id.DisplayTypes {
		if displayType != "TEXT" && displayType != "QR_CODE" {
			return newAPIError(codeDisplayType, "%q is unknown", displayType)
		}
	}
	return validateOrgAttributes(id.Attributes)
}

func validateOrgAttributes(attributes []orgAttribute) *apiError {
	if len(attributes) > 10 {
		return newAPIError(codeOrgAttributes, "there can be at most 10")
	}
	seen := map[string]bool{}
	for _, a := range attributes {
		if !validLength(a.Key, 64) || !validLength(a.DisplayText, 64) || !validLength(a.Value, 256) {
			return newAPIError(codeOrgAttributes, "each needs a key and a displayText of up to 64 characters, and a value of up to 256")
		}
		if seen[a.Key] {
			return newAPIError(codeOrgAttributes, "a key is repeated")
		}
		seen[a.Key] = true
	}
	return nil
}
