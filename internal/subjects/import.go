package subjects

import (
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"time"

	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/subjects/subjectcsv"
	"portvakt/internal/vault"
	"portvakt/storage"
	"portvakt/upstream"
)

// Options says where and how to import.
type Options struct {
	ClientID string
	// DryRun makes every check, and then takes the rows away again before any login has seen them.
	DryRun bool
	// Force allows the import to change the sub of people who have logged in under their own.
	Force    bool
	Progress Progress
}

// A Result is what an import did, or would have done.
type Result struct {
	// Added counts the people who get an imported sub. Unchanged counts the rows that were imported already, or are repeated.
	Added     int `json:"added"`
	Unchanged int `json:"unchanged"`
	// LoggedIn counts those of Added who have logged in at the client under another sub.
	LoggedIn int `json:"logged_in"`
}

// An importer is one run of Import.
type importer struct {
	writer
	Options
	client *clients.Client
	// importNumber counts the client's imports, from 1.
	importNumber int64
	result       Result
	problems     problems
	// mayHaveOwnSubs says that a sub in the file has the form of those that Portvakt derives.
	mayHaveOwnSubs bool
}

// ownSubForm matches the subs that Portvakt derives.
var ownSubForm = regexp.MustCompile(`^[A-Za-z0-9_-]{43}$`)

// Import gives the people in a file their subs at a client: all of them, or none. When it returns, every replica gives
// those subs. Its memory does not grow with the file, because earlier rows are looked up in the database.
func Import(ctx context.Context, replica *cluster.Replica, file *subjectcsv.Reader, options Options) (Result, error) {
	im := &importer{Options: options, client: replica.View().Clients.Get(options.ClientID)}
	if im.client == nil {
		return Result{}, cluster.NoSuchClient(options.ClientID)
	}
	if im.client.Subject != clients.PublicSubject && im.client.Subject != clients.PairwiseSubject {
		return Result{}, fmt.Errorf("the client %s has subject: %s, and imported subs take the place only of those that Portvakt derives; "+
			"set its subject to public or pairwise", im.client.ID, im.client.Subject)
	}
	err := withWriter(ctx, replica, options.ClientID, options.Progress, func(w writer) error {
		im.writer = w
		err := im.run(ctx, file)
		// This deletes nothing of an import that has finished.
		return errors.Join(err, w.deleteUnused(context.WithoutCancel(ctx)))
	})
	return im.result, err
}

func (im *importer) run(ctx context.Context, file *subjectcsv.Reader) error {
	// An import that was killed may have left rows, under the number that this one takes.
	if err := im.deleteUnused(ctx); err != nil {
		return err
	}
	last, err := im.lastImport(ctx)
	if err != nil {
		return err
	}
	im.importNumber = last + 1
	if err := im.addRows(ctx, file); err != nil {
		return err
	}
	if im.mayHaveOwnSubs && !im.problems.isFull() {
		if err := im.checkOwnSubs(ctx); err != nil {
			return err
		}
	}
	if err := im.problems.err(); err != nil {
		return err
	}
	if im.result.Added+im.result.Unchanged == 0 {
		return errors.New("the file has no row below its header, and nothing was imported")
	}
	if im.result.Added == 0 {
		return nil
	}
	if err := im.checkEarlierLogins(ctx); err != nil || im.DryRun {
		return err
	}
	return im.finish(ctx)
}

// finish has logins use the rows, and ends the tokens that have an earlier sub. It ends them before as well as after,
// because the command can be killed in between, and a second run then finds no row to add.
func (im *importer) finish(ctx context.Context) error {
	if im.result.LoggedIn > 0 {
		if err := im.endEarlierLogins(ctx); err != nil {
			return err
		}
	}
	if err := im.setLastImport(ctx, im.importNumber, fmt.Sprintf("imported %d subs", im.result.Added)); err != nil {
		return err
	}
	// A replica can give its own sub until it has learnt of the import.
	ctx = context.WithoutCancel(ctx)
	err := cluster.AwaitReplicas(ctx)
	if err == nil {
		err = im.endEarlierLogins(ctx)
	}
	if err != nil {
		return fmt.Errorf("the import is stored, but tokens with an earlier sub may remain; run `op tokens revoke --client %s`: %w",
			im.clientID, err)
	}
	return nil
}

// addRows reads the file to its end, or until it has found as many problems as are shown.
func (im *importer) addRows(ctx context.Context, file *subjectcsv.Reader) error {
	var batch []subjectcsv.Row
	for !im.problems.isFull() {
		row, err := file.Read()
		if errors.Is(err, io.EOF) {
			break
		}
		if bad, ok := errors.AsType[*subjectcsv.RowError](err); ok {
			im.problems.add(bad.Line, "%v", bad.Cause)
			continue
		}
		if err != nil {
			return err
		}
		batch = append(batch, row)
		if len(batch) < batchSize {
			continue
		}
		if err := im.addBatch(ctx, batch); err != nil {
			return err
		}
		im.progress("reading the file", im.result.Added+im.result.Unchanged)
		batch = batch[:0]
	}
	return im.addBatch(ctx, batch)
}

// addBatch stores the rows that are new, and notes a problem for each that conflicts with another.
func (im *importer) addBatch(ctx context.Context, batch []subjectcsv.Row) error {
	// The data key to seal with can change during a long import.
	view, err := im.FreshView(ctx)
	if err != nil {
		return err
	}
	rows := make([]openRow, len(batch))
	for i, row := range batch {
		person := view.Vault.PersonHash(upstream.NumberKey(row.Number))
		rows[i].content = content{Sub: row.Sub, Line: row.Line}
		rows[i].ImportedSubject = storage.ImportedSubject{
			ID: view.Vault.ImportedSubjectID(im.clientID, person), ClientID: im.clientID, Import: im.importNumber,
			Person: person, SubHash: view.Vault.SubHash(row.Sub),
		}
	}
	known, err := im.readRelated(ctx, view, rows)
	if err != nil {
		return err
	}
	var added []storage.ImportedSubject
	for i, row := range rows {
		if im.client.Profile == clients.Swedish && subContainsNumber(batch[i]) {
			im.problems.add(row.Line, "the sub holds the identity number, which the client's profile: swedish forbids")
			continue
		}
		if !im.isNew(row, known) {
			continue
		}
		known.byID[row.ID] = row
		known.bySub[row.Sub] = row
		im.mayHaveOwnSubs = im.mayHaveOwnSubs || ownSubForm.MatchString(row.Sub)
		row.Sealed, err = view.Vault.SealRow(vault.ImportedSubjectRow(row.ImportedSubject), row.content)
		if err != nil {
			return err
		}
		added = append(added, row.ImportedSubject)
	}
	im.result.Added += len(added)
	defer yieldToLogins(time.Now())
	return im.lease.Add(ctx, leaseEnd(), added)
}

// subContainsNumber finds a row's identity number in its sub, with or without the century and the hyphen.
func subContainsNumber(row subjectcsv.Row) bool {
	short := row.Number.Value[max(0, len(row.Number.Value)-10):]
	return strings.Contains(strings.ReplaceAll(row.Sub, "-", ""), short)
}

// An openRow is a row together with its sealed content.
type openRow struct {
	storage.ImportedSubject
	content
}

// knownRows holds the rows that a batch can conflict with.
type knownRows struct {
	byID, bySub map[string]openRow
}

// readRelated reads the rows, of this import and of finished ones, that have the person or the sub of one of rows.
func (im *importer) readRelated(ctx context.Context, view *cluster.View, rows []openRow) (knownRows, error) {
	known := knownRows{map[string]openRow{}, map[string]openRow{}}
	var people, subHashes [][]byte
	for _, row := range rows {
		people = append(people, row.Person)
		subHashes = append(subHashes, row.SubHash)
	}
	ofPeople, err := im.Store.ImportedSubjectsOfPeople(ctx, people)
	if err != nil {
		return known, err
	}
	withSubs, err := im.Store.ImportedSubjectsWithSubs(ctx, subHashes)
	if err != nil {
		return known, err
	}
	for _, row := range append(ofPeople, withSubs...) {
		if row.ClientID != im.clientID {
			last, err := view.LastImport(row.ClientID)
			if err != nil {
				return known, err
			}
			if row.Import > last {
				continue
			}
		}
		opened, err := open(view.Vault, row)
		if err != nil {
			return known, err
		}
		known.byID[row.ID] = openRow{row, opened}
		known.bySub[opened.Sub] = openRow{row, opened}
	}
	return known, nil
}

// isNew reports whether row is to be added. If it is not, isNew counts it as unchanged or notes its problem.
func (im *importer) isNew(row openRow, known knownRows) bool {
	samePerson, hasSub := known.byID[row.ID]
	sameSub, isTaken := known.bySub[row.Sub]
	switch {
	case hasSub && samePerson.Sub == row.Sub:
		im.result.Unchanged++
	case hasSub && im.hasAdded(samePerson.ImportedSubject):
		im.problems.add(row.Line, "the person has another sub on line %d; keep the row of the account that they are to reach", samePerson.Line)
	case hasSub:
		im.problems.add(row.Line, "another sub has been imported for this person, and an import never changes one; "+
			"if the first was wrong, take it away with `op subjects remove --person`")
	case !isTaken || string(sameSub.Person) == string(row.Person):
		return true
	case im.hasAdded(sameSub.ImportedSubject):
		im.problems.add(row.Line, "one sub for two people: line %d has it with another number", sameSub.Line)
	default:
		// OpenID Connect makes a sub unique within its issuer, and APIs that several clients share rely on that.
		im.problems.add(row.Line, "one sub for two people: it has been imported for another number, at the client %s", sameSub.ClientID)
	}
	return false
}

// hasAdded reports whether a row is from this import.
func (im *importer) hasAdded(row storage.ImportedSubject) bool {
	return row.ClientID == im.clientID && row.Import == im.importNumber
}
