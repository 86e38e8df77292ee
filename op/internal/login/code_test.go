package login

import (
	"testing"
	"time"

	"portvakt/internal/clients"
	"portvakt/internal/config"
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
		l := &Login{Client: &clients.Client{Profile: c.profile}, service: &Service{Config: &config.Config{Lifetimes: config.Lifetimes{Code: c.setting}}}}
		earliest := after(c.want)
		if l.newCode(); l.Code.Expires < earliest || l.Code.Expires > after(c.want) {
			t.Errorf("%s with %s: the code lasts %s, want %s", c.profile, c.setting, time.Until(l.Code.Expires.Time()), c.want)
		}
	}
}
