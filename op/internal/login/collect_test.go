package login

import (
	"errors"
	"testing"
	"time"

	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
)

func TestWhatACollectLeavesKnown(t *testing.T) {
	t.Parallel()
	silence, gone := errors.New("no answer"), upstream.Fail(upstream.Unknown, "%w", upstream.ErrCollected)
	declined := upstream.Fail(upstream.Cancelled, "declined")
	opened := sighting{}.after(upstream.Approving, nil)

	quiet := opened.after("", silence)
	assert.Same(t, "silence keeps the stage, and ends nothing", []any{quiet.Stage, quiet.Silent > 0, quiet.End == ""}, []any{upstream.Approving, true, true})
	assert.Same(t, "more silence needs no write", quiet.after("", silence), quiet)
	assert.Same(t, "an answer ends the silence", quiet.after(upstream.Approving, nil), opened)
	quiet.Silent = after(-keepTrying - time.Second)
	assert.Same(t, "lasting silence", quiet.after("", silence).End, upstream.Unavailable)

	lost, ended := opened.after("", gone), opened.after("", declined)
	assert.Same(t, "an order that is gone waits for its result", lost.EndAt > now(), true)
	assert.Same(t, "the true end comes late", lost.after("", declined), ended)
	assert.Same(t, "the true end came first", ended.after("", gone), ended)
	assert.Same(t, "a slow reply revives nothing", ended.after(upstream.Waiting, nil), ended)
}
