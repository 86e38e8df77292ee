package check

import (
	"context"

	"portvakt/internal/clients"
)

func (c checker) checkFileClientsBackchannel(_ context.Context, r *report) {
	for _, client := range c.Clients {
		checkBackchannel(r, client)
	}
}

// checkBackchannel warns of a client that must sign its authorization requests, but can still start a login with an
// unsigned CIBA request.
func checkBackchannel(r *report, client *clients.Client) {
	if client.RequireSignedRequest && client.HasGrantType(clients.CIBAGrant) && !client.RequireSignedBackchannel {
		r.add(Warning, "client "+client.ID, "require_signed_request_object does not cover CIBA, so /backchannel accepts "+
			"its unsigned requests; if it can sign those too, set require_signed_backchannel_request")
	}
}
