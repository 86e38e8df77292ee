package main

import (
	"context"
	"fmt"
	"time"

	"portvakt/internal/audit"
	"portvakt/storage"
)

// followInterval is how long `op audit list --follow` waits before it looks for new records.
const followInterval = 500 * time.Millisecond

// followRecords prints the records that match, and then each new one, until ctx ends.
func (p *program) followRecords(ctx context.Context, c auditCommand, filter storage.AuditFilter) error {
	if err := checkOutcome(filter.Outcome); err != nil {
		return err
	}
	stream, err := openStream(ctx, c, filter)
	if err != nil {
		return err
	}
	// A failure at the start is likely a mistake in the set-up, and ends the command. A later one is waited out.
	records, more, err := stream.Next(ctx)
	if err != nil {
		return err
	}
	if !p.asJSON {
		p.printRecordHeader()
	}
	failing := false
	for {
		if err := p.printStreamed(records); err != nil {
			return err
		}
		if !more {
			select {
			case <-ctx.Done():
			case <-time.After(followInterval):
			}
		}
		records, more, err = stream.Next(ctx)
		switch {
		case ctx.Err() != nil:
			return nil //nolint:nilerr // a signal is how this command is meant to end
		case err != nil && !failing:
			printStderr("op: the audit trail cannot be read just now; trying again: " + escapeForTerminal(err.Error()))
		case err == nil && failing:
			printStderr("op: the audit trail can be read again")
		}
		failing = err != nil
	}
}

func openStream(ctx context.Context, c auditCommand, filter storage.AuditFilter) (*audit.Stream, error) {
	stream := audit.NewStream(c.store, c.vault, filter)
	cursor, err := textFlag(c.cmd, "cursor")
	if err != nil || cursor == "" {
		return stream, err
	}
	if err := stream.ResumeAfter(ctx, cursor); err != nil {
		return nil, fmt.Errorf("--cursor: %w", err)
	}
	return stream, nil
}

// printStreamed writes each record by itself, so that a process which is killed leaves only whole lines.
func (p *program) printStreamed(records []audit.StreamedRecord) error {
	for _, record := range records {
		if !p.asJSON {
			p.printRecordLine(record.Record)
		} else if err := p.printJSON(record, ""); err != nil {
			return err
		}
		if err := p.out.Flush(); err != nil {
			return err
		}
	}
	return p.out.Flush()
}
