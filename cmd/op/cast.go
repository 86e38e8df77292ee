package main

import (
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/spf13/cobra"

	"portvakt/internal/settings"
	"portvakt/internal/simulator"
	"portvakt/internal/simulator/people"
	"portvakt/upstream/nin"
)

// castFlags say who the simulators' test people are, and who approves unasked. op serve has none of them.
type castFlags struct{ file, approveAs string }

func (f *castFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.file, "people", "", "a YAML `FILE` of your own test people")
	cmd.Flags().StringVar(&f.approveAs, "approve-as", "", "approve every login at once, as the test `PERSON` with this id or number")
}

func (f *castFlags) options() (opts simulator.Options, err error) {
	opts = simulator.Options{People: people.All(), ApproveAs: f.approveAs, Log: slog.New(slog.NewTextHandler(os.Stderr, nil))}
	if f.file != "" {
		opts.People, err = people.Load(f.file, func(country, text string) (string, error) {
			number, err := nin.Parse(country, text, time.Now())
			return number.Value, err
		})
		if err != nil {
			return opts, fmt.Errorf("--people: %w", err)
		}
	}
	if _, err := opts.People.Find(f.approveAs); f.approveAs != "" && err != nil {
		var ids []string
		for _, p := range opts.People {
			ids = append(ids, p.ID)
		}
		return opts, fmt.Errorf("--approve-as: %w; %s", err, settings.Suggest(f.approveAs, ids))
	}
	return opts, nil
}
