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

// notAFile matches connection strings and host names in forms that Portvakt does not support. If one were taken for
// an SQLite path, Portvakt would create an empty database, and print the text with any password in it.
var notAFile = regexp.MustCompile(`(?i)` + strings.Join([]string{
	`://`, `^[a-z][\w+]+:`, `^:memory:$`, // postgres:/db, jdbc:…, file:op.db
	`(^|[;,&? ])[a-z][\w -]*=`, `\b(host|dbname|user|password|pwd) *=`, `^[{"']`, // Host=db;Database=op, op.db?mode=rw, JSON
	`:.*@`, `^[^/]+@[^/]+/`, `^[^/]+:\d+(/|$)`, // op:secret@db, op@db/op, db.example.se:5432/op
	`^(postgres|postgresql|localhost)$`, `^psql `, `^[\w-]+@[\w-]+$`,
	`^[^/]+:(\d+|\*):[^/]+:.+:`, `^[\w-]+:[a-z][\w-]+:`, // a line of .pgpass, project:region:instance
	`%3A%2F`, `^cG9zdGdyZX`, // a URL that is still percent-encoded, or in Base64
	`^[\w-]+\.[\w.-]+\.(com|net|org|io|cloud|eu|se|no|dk|fi|internal|svc|cluster\.local)(/\w+)?$`, // a host
}, "|"))

// CheckDatabase fails unless text is a Postgres URL or the path of a file. Its error leaves out the text, which may
// hold a password.
func CheckDatabase(text string) error {
	if storage.IsPostgres(text) {
		return nil
	}
	host, _, _ := strings.Cut(text, "/")
	_, err := netip.ParseAddr(host)
	startsWithIPAddress := err == nil
	if text == "" || notAFile.MatchString(text) || startsWithIPAddress {
		return errors.New("names no database that Portvakt can use; write a URL that starts with postgres://, " +
			"such as postgres://role@host/database, or the path of an SQLite file, such as ./op.db")
	}
	return nil
}

// isExistingFile reports whether text, which CheckDatabase refused, names a file that exists. An earlier release may
// have created a database under a name that looks like a host, and that must keep working.
func isExistingFile(root *settings.Section, text string) bool {
	info, err := os.Stat(root.Resolve(text))
	return err == nil && info.Mode().IsRegular() && !strings.ContainsAny(text, "=:@%")
}

var installationID = regexp.MustCompile(`^[0-9a-f]{32}$`)

func readInstallation(root *settings.Section) string {
	id := strings.ToLower(root.Optional("installation"))
	if id != "" && !installationID.MatchString(id) {
		root.Problem("installation",
			"is no installation's id; remove it, run `op check` on the database in use, and write the id that it prints")
		return ""
	}
	return id
}

// ambiguousMinutes matches a duration that ends in m or in a spelling of "months", and has no hours to show that
// minutes are meant.
var ambiguousMinutes = regexp.MustCompile(`(?i)^[^h]*\d *m(o|on|ths?|onths?|os)?$`)

// readRetention reads audit.retention. It refuses a value such as 6m: that means minutes, so records that the
// operator wanted to keep for months would be deleted.
func readRetention(s *settings.Section) time.Duration {
	const fallback = 365 * day
	if text := s.String("retention", ""); ambiguousMinutes.MatchString(text) {
		s.Problem("retention", "%q is refused, since m means minutes and older records are deleted; "+
			"write months as days, such as 90d, or use h for hours or y for years", text)
		return fallback
	}
	return durationInRange(s, "retention", fallback, time.Second, 36500*day)
}
