package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"portvakt/internal/audit"
	"portvakt/storage"
)

// personFlags are the ways to name a person. A command takes at most one of them.
var personFlags = []string{"person", "sub", "org-id"}

const namePersonOnce = "name the person by either --person or --sub, or by --org-id"

func addPersonFlags(cmd *cobra.Command) {
	cmd.Flags().String("person", "",
		"a Swedish or Norwegian identity `NUMBER`, another country's as DK:NUMBER, or the e-mail address, +PHONE or UPI:NUMBER of a push")
	cmd.Flags().String("sub", "", "a person's `SUB`, as an application knows it")
	cmd.Flags().String("org-id", "", "the Organisation `ID` that a person has logged in with")
}

// givenPersonFlags returns those of personFlags that are on the command line.
func givenPersonFlags(cmd *cobra.Command) []string {
	return slices.DeleteFunc(slices.Clone(personFlags), func(name string) bool { return !cmd.Flags().Changed(name) })
}

// findPerson looks up the value of --person or --org-id. It returns nil if neither was given.
func findPerson(ctx context.Context, c auditCommand) (*audit.Person, error) {
	typed, typedErr := textFlag(c.cmd, "person")
	orgID, orgIDErr := textFlag(c.cmd, "org-id")
	switch {
	case typedErr != nil || orgIDErr != nil:
		return nil, errors.Join(typedErr, orgIDErr)
	case typed != "" && orgID != "":
		return nil, usageError(c.cmd, namePersonOnce)
	case orgID != "":
		return findOrgID(ctx, c, orgID)
	case typed == "":
		return nil, nil
	}
	person, err := audit.FindPerson(ctx, c.store, c.vault, typed, time.Now())
	if err != nil {
		return nil, fmt.Errorf("--person: %w", err)
	}
	return &person, nil
}

func findOrgID(ctx context.Context, c auditCommand, orgID string) (*audit.Person, error) {
	if err := audit.NoteAccess(ctx, c.store, c.vault, audit.Searched, "", "for an Organisation ID"); err != nil {
		return nil, err
	}
	match, err := audit.FindOrgID(ctx, c.store, c.vault, orgID)
	if err != nil {
		return nil, err
	}
	person, err := match.Person(ctx, c.store, c.vault)
	return &person, err
}

// recordFilter is filterFromFlags with --person, --org-id or an imported --sub applied.
func recordFilter(ctx context.Context, c auditCommand) (storage.AuditFilter, error) {
	filter, err := filterFromFlags(c)
	if err != nil {
		return filter, err
	}
	if filter.Sub != "" {
		filter.SubHolder, err = audit.HolderOfImportedSub(ctx, c.store, c.vault, filter.Sub)
		if err != nil {
			return filter, err
		}
	}
	person, err := findPerson(ctx, c)
	if err != nil || person == nil {
		return filter, err
	}
	searchedBy := "address"
	if c.cmd.Flags().Changed("org-id") {
		searchedBy = "Organisation ID"
		if person.Hashes == nil && person.Attempts == nil {
			return filter, fmt.Errorf("--org-id: no audit record has it; %s", otherWaysToFind(c.cmd))
		}
	}
	if person.Holders > 1 {
		printStderr(fmt.Sprintf("%d people have logged in with this %s, and all of them match.", person.Holders, searchedBy))
	}
	// People is never nil here, even if nobody has approved anything, since a storage.Revocation takes nil for everyone.
	filter.People = append([][]byte{}, person.Hashes...)
	filter.Intended = person.Intended
	filter.Attempts = person.Attempts
	return filter, nil
}

// otherWaysToFind says what else to try when a command's filters have matched nothing.
func otherWaysToFind(cmd *cobra.Command) string {
	switch given := cmd.Flags().Changed; {
	case given("person"):
		return "a login that gave no identity number is not found by --person, so try --org-id or --sub"
	case given("org-id"):
		return "check the spelling against `op audit show`, or try --person or --sub"
	case given("sub"):
		return "with subject: upstream or nin, the application's sub is not the record's, so try --person or --org-id"
	}
	return "check the spelling against `op audit list`, or leave a filter out"
}
