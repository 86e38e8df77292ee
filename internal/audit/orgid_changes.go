package audit

import (
	"bytes"
	"context"
	"slices"
	"strings"
	"time"

	"portvakt/internal/vault"
	"portvakt/storage"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

// OrgIDKind is the kind of the records of changes to Organisation IDs.
const OrgIDKind = "orgid"

// The outcomes of a change to an Organisation ID. The answer to an offer has its upstream.OfferStatus instead.
const (
	OrgIDOffered = "offered"
	OrgIDUpdated = "updated"
	OrgIDRemoved = "removed"
	// OrgIDUnconfirmed is a change that the vendor was asked for, and gave no clear answer to.
	OrgIDUnconfirmed = "unconfirmed"
)

// orgIDOutcomes lists the outcomes that only the records of Organisation IDs have.
func orgIDOutcomes() []string {
	return []string{
		OrgIDOffered, OrgIDUnconfirmed, string(upstream.OfferAccepted), string(upstream.OfferDeclined),
		string(upstream.OfferExpired), string(upstream.OfferWithdrawn),
	}
}

// An OrgIDChange is the part of a Proof that describes an Organisation ID which was offered, changed or removed.
type OrgIDChange struct {
	// Upstream is the name of the upstream that issues it.
	Upstream string `json:"upstream"`
	upstream.OrgID
	// Level and Expires are those of an offer.
	Level   string    `json:"level,omitempty"`
	Expires time.Time `json:"expires,omitzero"`
}

// RecordOrgID stores the record of a change to the Organisation ID in proof. The record of an offer can be found
// and erased by the number or the address that it was sent to.
func RecordOrgID(ctx context.Context, store *storage.Store, v *vault.Vault, outcome, detail string, proof Proof) error {
	record := Change(OrgIDKind, outcome, "", detail)
	record.Actor = Actor()
	switch to := proof.AskedFor; {
	case to.Kind == upstream.ByNumber:
		record.Person = IdentifierHash(v, to)
		if outcome == string(upstream.OfferAccepted) {
			proof.Person = &upstream.Person{Number: nin.Number{Country: "SE", Value: to.Value}}
		}
	case to.Kind != "":
		record.SentTo = IdentifierHash(v, to)
	}
	if err := Seal(v, &record, proof); err != nil {
		return err
	}
	return store.AddAuditRecord(ctx, record)
}

// OrgIDChanges returns the records of one upstream's Organisation ID, oldest first. It leaves out any that have been
// tampered with.
func OrgIDChanges(ctx context.Context, store *storage.Store, v *vault.Vault, upstreamName, identifier string) ([]Record, error) {
	var records []Record
	err := store.EachAuditRecord(ctx, storage.AuditFilter{Kind: OrgIDKind, Whole: true}, func(stored storage.AuditRecord) error {
		record, _ := Open(v, stored)
		if id := record.OrgID; id != nil && id.Upstream == upstreamName && id.Identifier == identifier {
			records = append(records, record)
		}
		return nil
	})
	return records, err
}

// OrgIDHolders returns the person hashes of those who have logged in with an Organisation ID through one of methods,
// since the given time. It ignores letter case, since the vendor may do so too.
func OrgIDHolders(
	ctx context.Context, store *storage.Store, v *vault.Vault, identifier string, methods []string, since storage.Millis,
) ([][]byte, error) {
	var people [][]byte
	collect := func(stored storage.AuditRecord) error {
		record, _ := Open(v, stored)
		isHolder := record.Person != nil && strings.EqualFold(record.Person.Organisation.Member, identifier)
		if isHolder && !slices.ContainsFunc(people, func(known []byte) bool { return bytes.Equal(known, stored.Person) }) {
			people = append(people, stored.Person)
		}
		return nil
	}
	for _, method := range methods {
		filter := storage.AuditFilter{Kind: LoginKind, Method: method, Since: since, Whole: true}
		if err := store.EachAuditRecord(ctx, filter, collect); err != nil {
			return nil, err
		}
	}
	return people, nil
}
