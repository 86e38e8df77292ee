package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"portvakt/internal/check"
)

func (p *program) check() *cobra.Command {
	return p.withJSON(&cobra.Command{
		Use: "check", Short: "Try the configuration, the database and each eID service",
		Long: "Try the configuration, the database, the master key, the certificates, the clients and each eID service.\n" +
			"It starts no login and changes nothing. It exits with 1 if a check fails; a warning does not count.",
		Example: "  op check\n  op check --json", Args: exactArgs(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			results := check.Run(cmd.Context(), p.configPath, p.host())
			var rows [][]string
			failed := 0
			for _, result := range results {
				// A driver's error has a line for each host that it tried.
				rows = append(rows, []string{string(result.Status), result.Check, strings.Join(strings.Fields(result.Detail), " ")})
				if result.Status == check.Failed {
					failed++
				}
			}
			if err := p.printResult(results, func() { p.printTable(rows) }); err != nil || failed == 0 {
				return err
			}
			return fmt.Errorf("%d of %d checks failed; correct them, and run `op check` again", failed, len(results))
		},
	})
}
