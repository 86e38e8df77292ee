package recent

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestOnlyWhatIsAskedForIsKept(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m Map[int]
		m.Put("left", 1)
		m.Put("used", 2)
		for range 3 * lasts / time.Second {
			time.Sleep(time.Second)
			if got, _ := m.Get("used"); got != 2 {
				t.Fatalf("got %d", got)
			}
		}
		if _, ok := m.Get("left"); ok {
			t.Error("what nobody asks for is still there")
		}
	})
}

func TestAMapThatNobodyUsesEmptiesItself(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m Map[int]
		for range 2 {
			m.Put("left", 1)
			time.Sleep(2*lasts + time.Second)
			if _, ok := m.Get("left"); ok {
				t.Error("it is still there")
			}
		}
	})
}
