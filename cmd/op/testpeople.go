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

// testPeopleFlags are --people and --approve-as, which choose the simulators' test people and who approves
// logins automatically. Only `op demo` and `op simulate` have them, never `op serve`.
type testPeopleFlags struct{ file, approveAs string }

func (f *testPeopleFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.file, "people", "", "a YAML `FILE` of your own test people")
	cmd.Flags().StringVar(&f.approveAs, "approve-as", "",
		"approve every login at once, as the test `PERSON` with this id or number")
}

// options loads the test people, and returns the simulator options that the flags describe.
func (f *testPeopleFlags) options() (opts simulator.Options, err error) {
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
