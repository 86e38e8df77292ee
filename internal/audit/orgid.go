package audit

import (
	"bytes"
	"context"
	"slices"
	"strings"

	"portvakt/internal/vault"
	"portvakt/storage"
	"portvakt/upstream"
)

// An OrgIDMatch is what the audit trail holds of an Organisation ID.
type OrgIDMatch struct {
	// People holds the hashes that the records of its holders are stored under.
	People [][]byte
	// Holders is how many different people have logged in with it, or been offered it by different employers.
	// Two organisations can use the same id, and one can give an id to someone new.
	Holders int
	// OtherRecords has the ids of the records that People does not find: those of changes to the ID, and of orders
	// that were pushed to it and that nobody approved.
	OtherRecords []string
}

// FindOrgID looks for an Organisation ID, in any letter case. The id is only in the sealed
// part of a record, so every login's record is opened. That takes some seconds for each million.
func FindOrgID(ctx context.Context, store *storage.Store, v *vault.Vault, orgID string) (OrgIDMatch, error) {
	var match OrgIDMatch
	holders, issuers := map[string]bool{}, map[string]bool{}
	err := store.EachAuditRecord(ctx, storage.AuditFilter{Whole: true}, func(stored storage.AuditRecord) error {
		isLogin := stored.Kind == LoginKind && stored.Outcome != Session
		if !isLogin && stored.Kind != OrgIDKind {
			return nil
		}
		// A record that has been tampered with has no proof, and so matches nothing.
		record, _ := Open(v, stored)
		isHolder := record.Person != nil && strings.EqualFold(record.Person.Organisation.Member, orgID)
		wasAskedFor := record.AskedFor.Kind == upstream.ByOrgID && strings.EqualFold(record.AskedFor.Value, orgID)
		switch {
		case record.OrgID != nil:
			if strings.EqualFold(record.OrgID.Identifier, orgID) {
				issuers[record.OrgID.Upstream] = true
				match.OtherRecords = append(match.OtherRecords, stored.ID)
			}
		case isHolder:
			holders[record.UserID] = true
			if !slices.ContainsFunc(match.People, func(known []byte) bool { return bytes.Equal(known, stored.Person) }) {
				match.People = append(match.People, stored.Person)
			}
		case wasAskedFor && stored.Person == nil:
			match.OtherRecords = append(match.OtherRecords, stored.ID)
		}
		return nil
	})
	match.Holders = max(len(holders), len(issuers))
	return match, err
}
