package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
)

func (p *program) usage() *cobra.Command {
	cmd := &cobra.Command{
		Use: "usage", Short: "Count the orders at each vendor, by month and client",
		Long: "Count the orders that were started at each vendor, and those of them that the vendor completed.\n" +
			"An order belongs to the month, in UTC, in which it was started. The counts outlast erasure and retention.",
		Example: `  op usage
  op usage --month 2026-01 --csv > january.csv
  op usage --client shop --vendor bankid --json`,
		Args: func(cmd *cobra.Command, args []string) error {
			if asCSV, _ := cmd.Flags().GetBool("csv"); asCSV && p.asJSON {
				return usageError(cmd, "give either --csv or --json")
			}
			return exactArgs()(cmd, args)
		},
		RunE: p.withAuditStore(p.printUsage),
	}
	cmd.Flags().String("month", "", "only this `MONTH`, such as 2026-01")
	cmd.Flags().String("client", "", "a client's `ID`")
	cmd.Flags().String("vendor", "", "an upstream's `NAME`")
	cmd.Flags().Bool("csv", false, "print CSV, for a spreadsheet")
	return p.withJSON(cmd)
}

// A usageRow is one line of `op usage`.
type usageRow struct {
	Month     string `json:"month"`
	Client    string `json:"client"`
	Vendor    string `json:"vendor"`
	Kind      string `json:"kind"`
	Started   int64  `json:"started"`
	Completed int64  `json:"completed"`
}

// A usageFilter selects rows. A field that is empty does not restrict the selection.
type usageFilter struct {
	month, client, vendor string
}

func usageFilterFromFlags(cmd *cobra.Command) (usageFilter, error) {
	month, monthErr := textFlag(cmd, "month")
	client, clientErr := textFlag(cmd, "client")
	vendor, vendorErr := textFlag(cmd, "vendor")
	if _, err := time.Parse("2006-01", month); month != "" && err != nil {
		monthErr = fmt.Errorf("--month: %q is no month; write one as 2026-01", month)
	}
	return usageFilter{month, client, vendor}, errors.Join(monthErr, clientErr, vendorErr)
}

func (f usageFilter) matches(row usageRow) bool {
	allows := func(wanted, value string) bool { return wanted == "" || wanted == value }
	return allows(f.month, row.Month) && allows(f.client, row.Client) && allows(f.vendor, row.Vendor)
}

func (p *program) printUsage(ctx context.Context, c auditCommand) error {
	filter, err := usageFilterFromFlags(c.cmd)
	if err != nil {
		return err
	}
	counts, err := c.store.OrderCounts(ctx)
	if err != nil {
		return err
	}
	rows := []usageRow{}
	for _, count := range counts {
		row := usageRow{count.Month, count.ClientID, count.Upstream, count.Kind, count.Started, count.Completed}
		if filter.matches(row) {
			rows = append(rows, row)
		}
	}
	if len(counts) == 0 {
		printStderr("No order has been counted yet.")
	} else if len(rows) == 0 {
		printStderr("No order matches. If you expected one: check the spelling against `op usage`, or leave a filter out.")
	}

	const header = "month client vendor kind started completed"
	if asCSV, _ := c.cmd.Flags().GetBool("csv"); asCSV {
		return p.printCSV(usageCells(header, rows, spreadsheetText))
	}
	return p.printResult(rows, func() {
		p.printTable(usageCells(strings.ToUpper(header), rows, func(name string) string { return name }))
	})
}

// usageCells lays rows out under a header. The names that an operator has chosen are passed through escape.
func usageCells(header string, rows []usageRow, escape func(string) string) [][]string {
	cells := [][]string{strings.Fields(header)}
	for _, row := range rows {
		cells = append(cells, []string{
			row.Month, escape(row.Client), escape(row.Vendor), row.Kind,
			strconv.FormatInt(row.Started, 10), strconv.FormatInt(row.Completed, 10),
		})
	}
	return cells
}
