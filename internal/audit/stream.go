package audit

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"time"

	"portvakt/internal/vault"
	"portvakt/storage"
)

// readTimeout ends a read whose connection has gone silent.
const readTimeout = time.Minute

// A Stream reads each record of the trail once, also those that are written while it runs.
type Stream struct {
	store  *storage.Store
	filter storage.AuditFilter
	// cursorPrefix ties a cursor to this installation. The rest of a cursor is a record's position.
	cursorPrefix string
	position     int64
}

// A StreamedRecord is a record without its sealed part, and the cursor that resumes a Stream after it.
type StreamedRecord struct {
	Record
	Cursor string `json:"cursor"`
}

// NewStream returns a Stream of the records that match filter, from the first that is kept.
func NewStream(store *storage.Store, v *vault.Vault, filter storage.AuditFilter) *Stream {
	return &Stream{store: store, filter: filter, cursorPrefix: v.Installation()[:8] + "-"}
}

// ResumeAfter makes the stream go on after the record that had cursor. That record may have been deleted since.
func (s *Stream) ResumeAfter(ctx context.Context, cursor string) error {
	prefix, digits, _ := strings.Cut(cursor, "-")
	position, err := strconv.ParseInt(digits, 10, 64)
	// Positions begin at the time in microseconds, so a shorter number is a cursor that was cut off.
	const positionDigits = 16
	if err != nil || len(digits) != positionDigits || position < 0 {
		return errors.New("this is no cursor; give the field cursor of the last line that --follow --json printed")
	}
	if prefix+"-" != s.cursorPrefix {
		return errors.New("it is from another installation; check the database setting, or leave it out to start from the first record")
	}
	highest, err := s.store.HighestAuditPosition(ctx)
	if err != nil {
		return err
	}
	// A cursor is also above the highest position after a restore from a backup, but the next position is then above it.
	if position > max(highest, time.Now().UnixMicro()) {
		return errors.New("it is past the end of the audit trail, so records would be skipped; check that it was copied whole")
	}
	s.position = position
	return nil
}

// Next returns the next records, if there are any. more says that others may be ready already.
// After an error it can be called again, and skips nothing.
func (s *Stream) Next(ctx context.Context) (records []StreamedRecord, more bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	page, err := s.store.AuditRecordsAfter(ctx, s.filter, s.position, storage.At(time.Now()))
	if err != nil {
		return nil, false, err
	}
	s.position = page.End
	for _, stored := range page.Records {
		cursor := s.cursorPrefix + strconv.FormatInt(stored.Position, 10)
		records = append(records, StreamedRecord{Record: RecordOf(stored.AuditRecord), Cursor: cursor})
	}
	return records, page.More, nil
}
