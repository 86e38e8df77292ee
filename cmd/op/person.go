package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"portvakt/internal/audit"
	"portvakt/storage"
)

// personFlags are the ways to name a person. A command takes at most one of them.
var personFlags = []string{"person", "sub", "org-id"}

const namePersonOnce = "name the person by either --person or --sub, or by --org-id"

func addPersonFlags(cmd *cobra.Command) {
	cmd.Flags().String("person", "", "a Swedish or Norwegian identity `NUMBER`, or another country's as DK:NUMBER")
	cmd.Flags().String("sub", "", "a person's `SUB`, as an application knows it")
	cmd.Flags().String("org-id", "", "the Organisation `ID` that a person has logged in with")
}

// givenPersonFlags returns those of personFlags that are on the command line.
func givenPersonFlags(cmd *cobra.Command) []string {
	return slices.DeleteFunc(slices.Clone(personFlags), func(name string) bool { return !cmd.Flags().Changed(name) })
}

// findOrgID looks up the value of --org-id. It returns nil if that flag was not given.
func findOrgID(ctx context.Context, c auditCommand) (*audit.OrgIDMatch, error) {
	flag := c.cmd.Flags().Lookup("org-id")
	if !flag.Changed {
		return nil, nil
	}
	orgID := strings.TrimSpace(flag.Value.String())
	if orgID == "" {
		return nil, errors.New("--org-id is empty; give it a value")
	}
	if c.cmd.Flags().Changed("person") {
		return nil, usageError(c.cmd, namePersonOnce)
	}
	match, err := audit.FindOrgID(ctx, c.store, c.vault, orgID)
	return &match, err
}

// recordFilter is filterFromFlags with --org-id applied.
func recordFilter(ctx context.Context, c auditCommand) (storage.AuditFilter, error) {
	filter, err := filterFromFlags(c)
	if err != nil {
		return filter, err
	}
	match, err := findOrgID(ctx, c)
	if err != nil || match == nil {
		return filter, err
	}
	if match.People == nil {
		return filter, fmt.Errorf("--org-id: no audit record has it; %s", otherWaysToFind(c.cmd))
	}
	if match.Holders > 1 {
		printStderr(fmt.Sprintf("%d people have logged in with this Organisation ID, and all of them match.", match.Holders))
	}
	filter.People = match.People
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
