package login

import (
	"strconv"
	"testing"

	"portvakt/storage"
)

func TestRecentRowsAreBoundedAndTakenOnce(t *testing.T) {
	var r recent
	const rows = 5 * maxRecentRows
	for i := range rows {
		r.put(storage.Login{ID: strconv.Itoa(i)})
	}
	if held := len(r.young) + len(r.old); held > 2*maxRecentRows {
		t.Errorf("%d rows are held", held)
	}
	if last := strconv.Itoa(rows - 1); r.take(last) == nil || r.take(last) != nil {
		t.Error("the newest row was not given exactly once")
	}
	if r.put(storage.Login{ID: "large", Sealed: make([]byte, maxRecentBytes+1)}); r.take("large") != nil {
		t.Error("a large row was kept")
	}
}
