package migrations

import (
	"io/fs"
	"regexp"
	"strings"
	"testing"

	"portvakt/internal/testonly/assert"
)

var (
	comment     = regexp.MustCompile(`--.*`)
	newTable    = regexp.MustCompile(`(?i)^CREATE TABLE (\w+)`)
	fillsTable  = regexp.MustCompile(`(?i)^(?:INSERT INTO|CREATE UNIQUE INDEX \w+ ON) (\w+)`)
	plainIndex  = regexp.MustCompile(`(?i)^CREATE INDEX `)
	plainColumn = regexp.MustCompile(`(?i)^ALTER TABLE \w+ ADD COLUMN \w+ \w+(( NOT NULL)? DEFAULT \S+)?$`)
	setsMinimum = regexp.MustCompile(`(?i)^UPDATE shared SET min_schema = \d+$`)
)

// undeclaredChanges returns the statements of a migration that do more than add, unless it sets min_schema.
func undeclaredChanges(migration string) (changes []string) {
	isNew := map[string]bool{}
	for statement := range strings.SplitSeq(comment.ReplaceAllString(migration, ""), ";") {
		statement = strings.Join(strings.Fields(statement), " ")
		created := newTable.FindStringSubmatch(statement)
		filled := fillsTable.FindStringSubmatch(statement)
		switch {
		case setsMinimum.MatchString(statement):
			return nil
		case created != nil && !strings.Contains(statement, "REFERENCES"):
			isNew[created[1]] = true
		case filled != nil && isNew[filled[1]]:
		case statement == "", plainIndex.MatchString(statement), plainColumn.MatchString(statement):
		default:
			changes = append(changes, statement)
		}
	}
	return changes
}

func TestAMigrationOnlyAddsOrSetsMinSchema(t *testing.T) {
	ruleApplies := false
	for _, name := range assert.Must(fs.Glob(files, "*.sql")) {
		text := string(assert.Must(files.ReadFile(name)))
		ruleApplies = ruleApplies || strings.Contains(text, "ADD COLUMN min_schema")
		if changes := undeclaredChanges(text); ruleApplies && changes != nil {
			t.Errorf("%s may break the replicas of an earlier release; see CONTRIBUTING.md: %q", name, changes)
		}
	}
	assert.Same(t, "a migration adds min_schema", ruleApplies, true)
}

func TestChangesThatDoMoreThanAddAreFound(t *testing.T) {
	for statement, breaks := range map[string]bool{
		"CREATE TABLE a (id text); CREATE UNIQUE INDEX b ON a (id); INSERT INTO a VALUES ('')": false,

		"ALTER TABLE logins ADD COLUMN a bytea":                    false,
		"ALTER TABLE logins ADD COLUMN a text NOT NULL DEFAULT ''": false,
		"DROP TABLE leases; UPDATE shared SET min_schema = 12":     false,
		"DROP TABLE leases":                               true,
		"ALTER TABLE logins ADD COLUMN a text NOT NULL":   true,
		"ALTER TABLE logins RENAME COLUMN stage TO phase": true,
		"CREATE UNIQUE INDEX a ON logins (person)":        true,
		"CREATE TABLE a (id text REFERENCES logins (id))": true,
		"UPDATE logins SET stage = ''":                    true,
	} {
		assert.Same(t, statement, undeclaredChanges(statement) != nil, breaks)
	}
}
