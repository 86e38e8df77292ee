package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"portvakt/internal/cluster"
	"portvakt/internal/config"
	"portvakt/internal/settings"
	"portvakt/storage"
)

func (p *program) database() *cobra.Command {
	return group("database", "Move the installation to another database", p.databaseCopy())
}

func (p *program) databaseCopy() *cobra.Command {
	var to string
	cmd := p.withJSON(&cobra.Command{
		Use: "copy --to URL", Short: "Copy the whole installation into an empty database",
		Long: "Copy the configured database into an empty one, on Postgres or SQLite, and check the result. " +
			"Every person keeps their sub.\n" +
			"Stop `op serve` first: what it writes later is not copied. The source is not changed.\n" +
			"No command accepts the target of an interrupted copy; run the copy again.",
		Example: "  op database copy --to postgres://op@db.example.se/op\n  op database copy --to copy.db", Args: exactArgs(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			to = strings.TrimSpace(to)
			if to == "" {
				return usageError(cmd, "missing --to")
			}
			if err := config.CheckDatabase(to); err != nil {
				return fmt.Errorf("--to: %w", err)
			}
			if settings.HasUnexpandedVariable(to) {
				return errors.New("--to: names a variable that the shell did not replace; write it as \"$NAME\", in double quotes")
			}
			cfg, err := config.Load(p.configPath, p.host())
			if err != nil {
				return err
			}
			// setting is how the closing advice names the new database. A Postgres URL is not printed, because it may hold a
			// password. A path is made absolute, because in the configuration a relative one starts at that file's folder.
			setting := "the copy"
			if !storage.IsPostgres(to) {
				setting, err = filepath.Abs(to)
				if err != nil {
					return fmt.Errorf("--to: %w", err)
				}
			}
			progress, clearLine := progressLine(os.Stderr)
			id, copied, err := cluster.Copy(cmd.Context(), cfg, to, progress)
			clearLine()
			if err != nil {
				return err
			}
			return p.printCopy(id, setting, copied)
		},
	})
	cmd.Flags().StringVar(&to, "to", "", "the empty database: a Postgres `URL`, or the path of a new SQLite file")
	return cmd
}

func (p *program) printCopy(installation, setting string, copied *storage.Copy) error {
	if copied.SourceChanged {
		printStderr("Warning: something wrote to the source meanwhile, and the copy lacks that. " +
			"To move without loss, stop every replica and copy into a new database.")
	}
	return p.printResult(struct {
		Installation string `json:"installation"`
		*storage.Copy
	}{installation, copied}, func() {
		rows := [][]string{{"TABLE", "ROWS"}}
		for _, table := range copied.Tables {
			rows = append(rows, []string{table.Name, strconv.FormatInt(table.Rows, 10)})
		}
		p.printTable(rows)
		p.printLine("Copied the installation %s, and checked every row.", installation)
		p.printLine("Next, set database to %s, keep master_key as it is, and run `op check`.", setting)
	})
}

// progressLine returns functions that show the progress of a copy on one line of a terminal, and erase that
// line. If the file is not a terminal, they write nothing.
func progressLine(terminal *os.File) (progress storage.Progress, clearLine func()) {
	const (
		redrawEvery = 100 * time.Millisecond
		erase       = "\r\x1b[K"
	)
	if info, err := terminal.Stat(); err != nil || info.Mode()&fs.ModeCharDevice == 0 {
		return func(string, int64, int64) {}, func() {}
	}
	var drawn time.Time
	progress = func(step string, done, total int64) {
		if done == 0 || done == total || time.Since(drawn) > redrawEvery {
			drawn = time.Now()
			fmt.Fprintf(terminal, "%s%s: %d of %d rows (%d%%)", erase, step, done, total, 100*done/max(total, 1))
		}
	}
	clearLine = func() { fmt.Fprint(terminal, erase) }
	return progress, clearLine
}
