package frejasim

import (
	"net/http"
	"slices"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/people"
	"portvakt/internal/simulator/simenv"
)

// handleManagement adds the calls of the service that issues, changes, deletes and lists Organisation IDs.
func (s *Server) handleManagement(mux *http.ServeMux) {
	for _, m := range []struct {
		name, path string
		// parameter is the name of the body's parameter. It is empty if the call takes none.
		parameter string
		call      endpoint
	}{
		{"initAdd", "1.0/initAdd", "initAddOrganisationIdRequest", s.initAdd},
		{"getOneResult", "1.0/getOneResult", "getOneOrganisationIdResultRequest", s.getOfferResult},
		{"cancelAdd", "1.0/cancelAdd", "cancelAddOrganisationIdRequest", s.cancelAdd},
		{"update", "1.0/update", "updateOrganisationIdRequest", s.updateOrgID},
		{"delete", "1.0/delete", "deleteOrganisationIdRequest", s.deleteOrgID},
		{"getAll", "1.0/users/getAll", "", s.getAllHolders},
		{"getAll", "1.1/users/getAll", "", s.getAllHolders},
	} {
		op := simenv.Operation{Service: control.Freja, Name: "orgId/" + m.name}
		mux.Handle("POST /organisation/management/orgId/"+m.path, s.env.Wrap(op, s.serve(caller{}, m.parameter, m.call)))
	}
}

// findHolder returns the person who has the identifier from the caller. The caller must hold s.mu.
func (s *Server) findHolder(c caller, identifier string) (people.Person, *apiError) {
	if !validLength(identifier, 128) {
		return people.Person{}, newAPIError(codeIdentifier, "it must have 1 to 128 characters")
	}
	p, ok := s.orgIDs.holderOf(c.party, identifier, s.env.People)
	if !ok {
		return people.Person{}, newAPIError(codeNoOrgID, "nobody has this identifier")
	}
	return p, nil
}

type updateStatus struct {
	Added   int `json:"added"`
	Updated int `json:"updated"`
	Deleted int `json:"deleted"`
}

// updateOrgID replaces the additional attributes of an ID, so one that is left out is deleted.
func (s *Server) updateOrgID(c caller, payload []byte) (any, *apiError) {
	var req struct {
		Identifier string         `json:"identifier"`
		Attributes []orgAttribute `json:"additionalAttributes"`
		// Freja's own client repeats the body's relyingPartyId here, in this call alone.
		Party string `json:"relyingPartyId"`
	}
	if apiErr := decode(payload, &req); apiErr != nil {
		return nil, apiErr
	}
	if apiErr := validateOrgAttributes(req.Attributes); apiErr != nil {
		return nil, apiErr
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	p, apiErr := s.findHolder(c, req.Identifier)
	if apiErr != nil {
		return nil, apiErr
	}
	id := *s.orgIDs.from(c.party, p)
	status := compareAttributes(id.Attributes, req.Attributes)
	id.Attributes = req.Attributes
	s.orgIDs.set(c.party, p, &id)
	return struct {
		Status updateStatus `json:"updateStatus"`
	}{status}, nil
}

func compareAttributes(before, after []orgAttribute) updateStatus {
	status := updateStatus{Deleted: len(before)}
	for _, a := range after {
		at := slices.IndexFunc(before, func(old orgAttribute) bool { return old.Key == a.Key })
		if at < 0 {
			status.Added++
			continue
		}
		status.Deleted--
		if before[at] != a {
			status.Updated++
		}
	}
	return status
}

func (s *Server) deleteOrgID(c caller, payload []byte) (any, *apiError) {
	var req struct {
		Identifier string `json:"identifier"`
	}
	if apiErr := decode(payload, &req); apiErr != nil {
		return nil, apiErr
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	p, apiErr := s.findHolder(c, req.Identifier)
	if apiErr != nil {
		return nil, apiErr
	}
	s.orgIDs.set(c.party, p, nil)
	return struct{}{}, nil
}

// A holder is one entry in the reply to users/getAll.
type holder struct {
	OrgID *orgID `json:"organisationId"`
	SSN   ssn    `json:"ssn,omitzero"`
	State string `json:"registrationState"`
	UPI   string `json:"uniquePersonalIdentifier"`
}

// getAllHolders serves both versions of users/getAll. They differ only for people in registration states that no
// test person can be in.
func (s *Server) getAllHolders(c caller, _ []byte) (any, *apiError) {
	holders := []holder{}
	for _, p := range s.env.People {
		id := s.orgIDs.from(c.party, p)
		if id == nil {
			continue
		}
		h := holder{OrgID: id, State: p.Level, UPI: p.UPI}
		if p.Number != "" {
			h.SSN = ssn{Country: p.Country, SSN: p.Number}
		}
		holders = append(holders, h)
	}
	return struct {
		Holders []holder `json:"userInfos"`
	}{holders}, nil
}
