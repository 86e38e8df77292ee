package grant

import (
	"testing"
	"time"

	"portvakt/internal/clients"
	"portvakt/internal/config"
	"portvakt/op/internal/login"
	"portvakt/op/internal/millis"
)

func TestAFAPIClientsCodeLastsAMinuteAtMost(t *testing.T) {
	for _, c := range []struct {
		profile       string
		setting, want time.Duration
	}{
		{clients.Standard, 10 * time.Minute, 10 * time.Minute},
		{clients.FAPI2, 10 * time.Minute, time.Minute},
		{clients.FAPI2, 20 * time.Second, 20 * time.Second},
	} {
		grants := &Service{Config: &config.Config{Lifetimes: config.Lifetimes{Code: c.setting}}}
		l := &login.Login{Client: &clients.Client{Profile: c.profile}}
		earliest := millis.FromNow(c.want)
		grants.NewCode(l)
		if l.Code.Expires < earliest || l.Code.Expires > millis.FromNow(c.want) {
			t.Errorf("%s with %s: the code lasts %s, want %s", c.profile, c.setting, time.Until(l.Code.Expires.Time()), c.want)
		}
	}
}
