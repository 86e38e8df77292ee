package subjects

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"portvakt/internal/audit"
	"portvakt/storage"
	"portvakt/upstream/nin"
)

// This file compares an import with the logins that the audit trail remembers.

// eachGivenSub calls each with pages of the people who have logged in under their own sub, at one client or, if clientID
// is empty, at any. A person who has had several subs stands once for each, and those entries are next to each other.
func (im *importer) eachGivenSub(ctx context.Context, clientID string, each func([]storage.GivenSub) error) error {
	var after storage.GivenSub
	rows := 0
	for {
		page, err := im.Store.GivenSubs(ctx, clientID, []string{audit.Success, audit.Session}, AuditDetail, after, batchSize)
		if err != nil || len(page) == 0 {
			return err
		}
		if err := im.lease.Extend(ctx, leaseEnd()); err != nil {
			return err
		}
		if err := each(page); err != nil {
			return err
		}
		rows += len(page)
		im.progress("comparing with earlier logins", rows)
		after = page[len(page)-1]
	}
}

func peopleIn(page []storage.GivenSub) (people [][]byte) {
	for _, given := range page {
		people = append(people, given.Person)
	}
	return people
}

// checkOwnSubs notes a problem for each row whose sub Portvakt has given to someone else.
func (im *importer) checkOwnSubs(ctx context.Context) error {
	v := im.View().Vault
	return im.eachGivenSub(ctx, "", func(page []storage.GivenSub) error {
		var subHashes [][]byte
		for _, given := range page {
			subHashes = append(subHashes, v.SubHash(given.Sub))
		}
		rows, err := im.Store.ImportedSubjectsWithSubs(ctx, subHashes)
		if err != nil {
			return err
		}
		for _, row := range rows {
			if !im.hasAdded(row) {
				continue
			}
			imported, err := open(im.View().Vault, row)
			if err != nil {
				return err
			}
			isAnothers := func(given storage.GivenSub) bool {
				return given.Sub == imported.Sub && !bytes.Equal(given.Person, row.Person)
			}
			if slices.ContainsFunc(page, isAnothers) {
				im.problems.add(imported.Line, "Portvakt has given this sub to a login that did not have this number; "+
					"leave out the accounts that were made through Portvakt, which need no import")
			}
		}
		return nil
	})
}

// eachChanged calls each with those of this import's rows whose person has logged in at the client under another sub.
func (im *importer) eachChanged(ctx context.Context, each func([]openRow) error) error {
	// A person's entries can be split between two pages, so the rows of the last page are remembered.
	var lastPage []openRow
	return im.eachGivenSub(ctx, im.clientID, func(page []storage.GivenSub) error {
		rows, err := im.Store.ImportedSubjectsOfPeople(ctx, peopleIn(page))
		if err != nil {
			return err
		}
		var changed []openRow
		for _, row := range rows {
			if !im.hasAdded(row) || slices.ContainsFunc(lastPage, func(seen openRow) bool { return seen.ID == row.ID }) {
				continue
			}
			imported, err := open(im.View().Vault, row)
			if err != nil {
				return err
			}
			hadAnotherSub := func(given storage.GivenSub) bool {
				return bytes.Equal(given.Person, row.Person) && given.Sub != imported.Sub
			}
			if slices.ContainsFunc(page, hadAnotherSub) {
				changed = append(changed, openRow{row, imported})
			}
		}
		lastPage = changed
		if changed == nil {
			return nil
		}
		return each(changed)
	})
}

// checkEarlierLogins fails, unless the import is forced, if it would or might change the sub of someone who has logged in.
func (im *importer) checkEarlierLogins(ctx context.Context) error {
	var lines []int
	err := im.eachChanged(ctx, func(changed []openRow) error {
		im.result.LoggedIn += len(changed)
		for _, row := range changed {
			lines = append(lines, row.Line)
		}
		slices.Sort(lines)
		lines = lines[:min(len(lines), maxProblems)]
		return nil
	})
	if err != nil || im.Force {
		return err
	}
	const consequence = "After an import they would no longer reach the accounts that the application has under those subs. " +
		"Merge or give up those accounts, and run this again with --force"
	if im.result.LoggedIn > 0 {
		return fmt.Errorf("nothing was imported: %d of the people in the file have already logged in at %s under Portvakt's own sub (%s).\n%s",
			im.result.LoggedIn, im.clientID, describeLines(lines, im.result.LoggedIn), consequence)
	}
	// Some eIDs give the number only when they are asked for it, as they always are after a client's first import.
	if im.importNumber > 1 {
		return nil
	}
	err = im.findLoginWithoutNumber(ctx)
	if errors.Is(err, errNoNumber) {
		return fmt.Errorf("nothing was imported: people have already logged in at %s under Portvakt's own sub, "+
			"and their logins gave no identity number, so they may be in the file.\n%s", im.clientID, consequence)
	}
	return err
}

// describeLines names the first of total lines.
func describeLines(lines []int, total int) string {
	var numbers []string
	for _, line := range lines {
		numbers = append(numbers, strconv.Itoa(line))
	}
	text := "line " + strings.Join(numbers, ", ")
	if total > len(lines) {
		text += " and more"
	}
	return text
}

// endEarlierLogins ends the tokens and sessions of those whose sub the import changes, since a refresh must give the
// sub that the login gave. It counts those people anew.
func (im *importer) endEarlierLogins(ctx context.Context) error {
	im.result.LoggedIn = 0
	return im.eachChanged(ctx, func(changed []openRow) error {
		im.result.LoggedIn += len(changed)
		var people [][]byte
		for _, row := range changed {
			people = append(people, row.Person)
		}
		return im.revoke(ctx, people)
	})
}

var errNoNumber = errors.New("a login gave no identity number")

// findLoginWithoutNumber fails with errNoNumber if the eID of someone who has logged in at the client gave no identity number.
// It reads those people's logins at every client, because the record of a login through a group's session does not say
// what the eID gave.
func (im *importer) findLoginWithoutNumber(ctx context.Context) error {
	return im.eachGivenSub(ctx, im.clientID, func(page []storage.GivenSub) error {
		filter := storage.AuditFilter{People: peopleIn(page), Outcome: audit.Success, Whole: true}
		return im.Store.EachAuditRecord(ctx, filter, func(stored storage.AuditRecord) error {
			// A record that does not open has no person, and so counts as one without a number.
			record, _ := audit.Open(im.View().Vault, stored)
			if record.Person == nil || record.Person.Number == (nin.Number{}) {
				return errNoNumber
			}
			return nil
		})
	})
}
