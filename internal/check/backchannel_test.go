package check

import (
	"slices"
	"strings"
	"testing"

	"portvakt/internal/clients"
	"portvakt/internal/config"
)

func TestUnsignedBackchannelRequestsAreWarnedOf(t *testing.T) {
	ciba := []string{clients.CIBAGrant}
	c := checker{Config: &config.Config{Clients: []*clients.Client{
		{ID: "warned", GrantTypes: ciba, RequireSignedRequest: true},
		{ID: "both", GrantTypes: ciba, RequireSignedRequest: true, RequireSignedBackchannel: true},
		{ID: "neither", GrantTypes: ciba},
		{ID: "browser", GrantTypes: []string{clients.CodeGrant}, RequireSignedRequest: true},
	}}}
	var r report
	for _, check := range c.configChecks() {
		check(t.Context(), &r)
	}
	r = slices.DeleteFunc(r, func(result Result) bool {
		return !strings.Contains(result.Detail, "require_signed_backchannel_request")
	})
	if len(r) != 1 || r[0].Check != "client warned" || r[0].Status != Warning {
		t.Errorf("got %v", r)
	}
}
