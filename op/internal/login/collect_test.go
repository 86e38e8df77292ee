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
	opened := sighting{}.after(now(), upstream.Approving, nil)

	quiet := opened.after(now(), "", silence)
	assert.Same(t, "silence keeps the stage, and ends nothing", []any{quiet.Stage, quiet.Silent > 0, quiet.End == ""}, []any{upstream.Approving, true, true})
	assert.Same(t, "more silence needs no write", quiet.after(now(), "", silence), quiet)
	assert.Same(t, "an answer ends the silence", quiet.after(now(), upstream.Approving, nil), opened)
	quiet.Silent = after(-keepTrying - time.Second)
	assert.Same(t, "lasting silence", quiet.after(now(), "", silence).End, upstream.Unavailable)

	lost, ended := opened.after(now(), "", gone), opened.after(now(), "", declined)
	assert.Same(t, "an order that is gone waits for its result", lost.EndAt > now(), true)
	assert.Same(t, "the true end comes late", lost.after(now(), "", declined), ended)
	assert.Same(t, "the true end came first", ended.after(now(), "", gone), ended)
	assert.Same(t, "a slow reply revives nothing", ended.after(now(), upstream.Waiting, nil), ended)
}
