package audit

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"portvakt/internal/vault"
	"portvakt/storage"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

// A Person holds what one person's records, tokens and sessions are found by.
type Person struct {
	// Hashes are those that their approvals are stored under.
	Hashes [][]byte
	// Intended holds the hashes of all that a request can require them by, or that a push can reach them by.
	Intended [][]byte
	// Attempts names further records of theirs.
	Attempts []string
	// Holders is how many different people have logged in with the address or the id that was
	// searched for. If it is more than one, the fields above cover them all.
	Holders int
}

// IdentifierHash returns what a record is found by if its order was pushed to id.
func IdentifierHash(v *vault.Vault, id upstream.Identifier) []byte {
	if id.Kind == upstream.ByNumber {
		return v.PersonHash(upstream.NumberKey(nin.Number{Country: "SE", Value: id.Value}))
	}
	return v.PersonHash(upstream.PersonKey("push:" + string(id.Kind) + ":" + strings.ToLower(id.Value)))
}

// FindPerson looks up what an operator typed: an identity number as ParsePerson
// takes it, an e-mail address, a phone number that begins with +, or UPI:NUMBER.
func FindPerson(ctx context.Context, store *storage.Store, v *vault.Vault, text string, now time.Time) (Person, error) {
	if kind, value := pushAddress(text); kind != "" {
		id, err := upstream.ParseIdentifier(kind, value, now)
		if err != nil {
			return Person{}, fmt.Errorf("%w; write it as anna@example.com, +46701234567 or UPI:1234-567890-1234", err)
		}
		return findRecipient(ctx, store, v, id)
	}
	number, err := parseNumber(text, now)
	if err != nil {
		return Person{}, err
	}
	var person Person
	for _, spelling := range spellings(number, now) {
		number.Value = spelling
		person.Hashes = append(person.Hashes, v.PersonHash(upstream.NumberKey(number)))
		// A client with subject: nin has the number as its sub.
		person.Intended = append(person.Intended, v.SubHash(number.Qualified()))
	}
	return person.withAliases(ctx, store, v)
}

// pushAddress tells which kind of address text is meant to be. The kind is empty for an identity number.
func pushAddress(text string) (kind upstream.IdentifierKind, value string) {
	prefix, rest, _ := strings.Cut(text, ":")
	switch {
	case strings.Contains(text, "@"):
		return upstream.ByEmail, text
	case strings.HasPrefix(text, "+"):
		return upstream.ByPhone, text
	case strings.EqualFold(prefix, "UPI"):
		return upstream.ByUPI, rest
	}
	return "", ""
}

// findRecipient finds the pushes to an address, and whoever has logged in by approving one of them.
func findRecipient(ctx context.Context, store *storage.Store, v *vault.Vault, id upstream.Identifier) (Person, error) {
	address := IdentifierHash(v, id)
	holders, err := store.PeopleReachedAt(ctx, address)
	if err != nil {
		return Person{}, err
	}
	person := Person{Hashes: holders, Intended: [][]byte{address}, Holders: len(holders)}
	return person.withAliases(ctx, store, v)
}

// PersonWithSub returns the person whose records have sub or for whom it was imported, and the attempts that required it.
func PersonWithSub(ctx context.Context, store *storage.Store, v *vault.Vault, sub string) (Person, error) {
	hashes, err := store.PeopleWithSub(ctx, sub)
	if err != nil {
		return Person{}, err
	}
	holder, err := HolderOfImportedSub(ctx, store, v, sub)
	if err != nil {
		return Person{}, err
	}
	if holder != nil {
		hashes = append(hashes, holder)
	}
	person := Person{Hashes: hashes, Intended: [][]byte{v.SubHash(sub)}}
	return person.withAliases(ctx, store, v)
}

// Person returns the holders of the Organisation ID, and the other records about it.
func (m OrgIDMatch) Person(ctx context.Context, store *storage.Store, v *vault.Vault) (Person, error) {
	person := Person{Hashes: m.People, Attempts: m.OtherRecords, Holders: m.Holders}
	return person.withAliases(ctx, store, v)
}

// withAliases adds what else the person is known by: their subs, also those that are imported or a service's own,
// and the addresses at which they have approved a push. An attempt that nobody approved may have named them by nothing else.
func (p Person) withAliases(ctx context.Context, store *storage.Store, v *vault.Vault) (Person, error) {
	subs, err := store.SubsOf(ctx, p.Hashes)
	if err != nil {
		return Person{}, err
	}
	addresses, err := store.PushAddressesOf(ctx, p.Hashes)
	if err != nil {
		return Person{}, err
	}
	imported, err := store.ImportedSubjectsOfPeople(ctx, p.Hashes)
	if err != nil {
		return Person{}, err
	}
	userIDs, err := userIDsOf(ctx, store, v, p.Hashes)
	if err != nil {
		return Person{}, err
	}
	p.Intended = slices.Concat(p.Intended, p.Hashes, addresses)
	for _, row := range imported {
		p.Intended = append(p.Intended, row.SubHash)
	}
	for _, sub := range slices.Concat(subs, userIDs) {
		p.Intended = append(p.Intended, v.SubHash(sub))
	}
	return p, nil
}

// userIDsOf returns the ids that eID services have given these people, which a client with subject: upstream has as its subs.
// They are in the sealed part. They are only hashed for a search and never shown, so this leaves no record of an access.
func userIDsOf(ctx context.Context, store *storage.Store, v *vault.Vault, people [][]byte) (ids []string, err error) {
	if len(people) == 0 {
		return nil, nil
	}
	filter := storage.AuditFilter{People: people, Outcome: Success, Whole: true}
	err = store.EachAuditRecord(ctx, filter, func(stored storage.AuditRecord) error {
		// A record that has been tampered with has no proof, and so no id.
		record, _ := Open(v, stored)
		if record.UserID != "" && !slices.Contains(ids, record.UserID) {
			ids = append(ids, record.UserID)
		}
		return nil
	})
	return ids, err
}
