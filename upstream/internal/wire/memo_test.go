package wire

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// countingFetch returns a fetch function that sleeps for took, and returns how many times it has been called.
func countingFetch(took time.Duration) func(context.Context) (int32, error) {
	var calls atomic.Int32
	return func(ctx context.Context) (int32, error) {
		time.Sleep(took)
		return calls.Add(1), ctx.Err()
	}
}

func TestMemoSharesOneCallPerInterval(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		memo, fetch := NewMemo[string, int32](time.Second, 10), countingFetch(300*time.Millisecond)
		expect := func(want int32) {
			if got, err := memo.Do(t.Context(), "a", fetch); got != want || err != nil {
				t.Errorf("got call %d, %v; want call %d", got, err, want)
			}
		}
		var callers sync.WaitGroup
		for range 20 {
			callers.Go(func() { expect(1) })
		}
		callers.Wait()
		time.Sleep(699 * time.Millisecond)
		expect(1)
		time.Sleep(time.Millisecond)
		expect(2)
	})
}

func TestMemoOutlivesACaller(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		memo, fetch := NewMemo[string, int32](time.Second, 10), countingFetch(5*time.Second)
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
		defer cancel()
		if _, err := memo.Do(ctx, "a", fetch); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("the first caller got %v", err)
		}
		if got, err := memo.Do(t.Context(), "a", fetch); got != 1 || err != nil {
			t.Errorf("the second caller got call %d, %v", got, err)
		}
	})
}

func TestMemoIsBoundedAndEmptiesItself(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		memo, fetch := NewMemo[int, int32](time.Second, 2), countingFetch(0)
		for key, want := range []error{nil, nil, ErrBusy} {
			if _, err := memo.Do(t.Context(), key, fetch); !errors.Is(err, want) {
				t.Errorf("key %d: got %v, want %v", key, err, want)
			}
		}
		time.Sleep(2 * time.Second)
		if _, err := memo.Do(t.Context(), 2, fetch); err != nil {
			t.Errorf("after the interval: %v", err)
		}
	})
}

func TestMemoKeepsAPanicAsAFailure(t *testing.T) {
	memo := NewMemo[int, int32](time.Minute, 1)
	_, first := memo.Do(t.Context(), 0, func(context.Context) (int32, error) { panic("broken") })
	_, second := memo.Do(t.Context(), 0, countingFetch(0))
	if first == nil || second == nil {
		t.Errorf("got %v, then %v", first, second)
	}
}
