package failover

import (
	"context"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"portvakt/internal/config"
	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
)

type checkedService struct {
	upstream.Service
	passes bool
}

func (s checkedService) Check(context.Context) []upstream.Finding {
	return []upstream.Finding{{Failed: !s.passes}}
}

func TestOneLoginTriesAServiceThatIsDownWhenItsCheckPassesOrAMinuteHas(t *testing.T) {
	for _, passes := range []bool{true, false} {
		synctest.Test(t, func(t *testing.T) {
			route := &config.Method{Upstream: "first"}
			router := &Router{Config: &config.Config{
				Log:       slog.New(slog.DiscardHandler),
				Upstreams: []config.Upstream{{Name: "first", Service: checkedService{passes: passes}}},
			}}
			tries := func() bool {
				defer synctest.Wait()
				return router.shouldTry(t.Context(), route)
			}
			router.MarkDown(route)
			assert.Same(t, "before the check, and twice after it", []bool{tries(), tries(), tries()}, []bool{false, passes, false})
			time.Sleep(retryInterval + time.Second)
			assert.Same(t, "two logins, a minute later", []bool{tries(), tries()}, []bool{true, false})
		})
	}
}
