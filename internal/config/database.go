package config

import (
	"errors"
	"net/netip"
	"os"
	"regexp"
	"strings"
	"time"

	"portvakt/internal/settings"
	"portvakt/storage"
)

// notAFile matches other ways to name a database. Taken for a path, they would start an empty one, and be printed.
var notAFile = regexp.MustCompile(`(?i)` + strings.Join([]string{
	`://`, `^[a-z][\w+]+:`, `^:memory:$`, // postgres:/db, jdbc:…, file:op.db
	`(^|[;,&? ])[a-z][\w -]*=`, `\b(host|dbname|user|password|pwd) *=`, `^[{"']`, // Host=db;Database=op, op.db?mode=rw, JSON
	`:.*@`, `^[^/]+@[^/]+/`, `^[^/]+:\d+(/|$)`, // op:secret@db, op@db/op, db.example.se:5432/op
	`^(postgres|postgresql|localhost)$`, `^psql `, `^[\w-]+@[\w-]+$`,
	`^[^/]+:(\d+|\*):[^/]+:.+:`, `^[\w-]+:[a-z][\w-]+:`, // a line of .pgpass, project:region:instance
	`%3A%2F`, `^cG9zdGdyZX`, // a URL that is still percent-encoded, or in Base64
	`^[\w-]+\.[\w.-]+\.(com|net|org|io|cloud|eu|se|no|dk|fi|internal|svc|cluster\.local)(/\w+)?$`, // a host
}, "|"))

// CheckDatabase fails unless text is a Postgres URL or the path of a file. Its error leaves out the text, which may hold a password.
func CheckDatabase(text string) error {
	host, _, _ := strings.Cut(text, "/")
	_, notAnAddress := netip.ParseAddr(host)
	if !storage.IsPostgres(text) && (text == "" || notAFile.MatchString(text) || notAnAddress == nil) {
		return errors.New("names no database that Portvakt can use; write a URL that starts with postgres://, " +
			"such as postgres://role@host/database, or the path of an SQLite file, such as ./op.db")
	}
	return nil
}

// inUse reports whether a name that only looks like a host is that of a file, which an earlier release may have made.
func inUse(root *settings.Section, text string) bool {
	info, err := os.Stat(root.Resolve(text))
	return err == nil && info.Mode().IsRegular() && !strings.ContainsAny(text, "=:@%")
}

var installationID = regexp.MustCompile(`^[0-9a-f]{32}$`)

func readInstallation(root *settings.Section) string {
	id := strings.ToLower(root.Optional("installation"))
	if id != "" && !installationID.MatchString(id) {
		root.Problem("installation", "is no installation's id; remove it, run `op check` on the database in use, and write the id that it prints")
		return ""
	}
	return id
}

// loneMinutes matches a length of time that ends in the unit m, with no hours to show that minutes are meant.
var loneMinutes = regexp.MustCompile(`(?i)^[^h]*\d *m(o|on|ths?|onths?|os)?$`)

// readRetention refuses minutes, since the sweep would delete what was to be kept for months.
func readRetention(s *settings.Section) time.Duration {
	const fallback = 365 * day
	if text := s.String("retention", ""); loneMinutes.MatchString(text) {
		s.Problem("retention", "%q is refused, since m means minutes and older records are deleted; "+
			"write months as days, such as 90d, or use h for hours or y for years", text)
		return fallback
	}
	return within(s, "retention", fallback, time.Second, 36500*day)
}
