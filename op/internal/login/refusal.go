package login

import (
	"portvakt/internal/clients"
	"portvakt/internal/oauth"
	"portvakt/upstream"
)

// Refusal is what the client is told of a login that has Ended.
func (l *Login) Refusal() *oauth.Error {
	// The Swedish profile has one code for every login that fails.
	if (l.Outcome == upstream.Unavailable || l.Outcome == upstream.RateLimited) && l.Client.Profile != clients.Swedish {
		return oauth.Errorf(oauth.TemporarilyUnavailable, "%s", l.denial().Description)
	}
	return l.denial()
}

// denial names the outcome, but never repeats an upstream's own words.
func (l *Login) denial() *oauth.Error {
	return oauth.Errorf(oauth.AccessDenied, "the login ended as %s (txn %s)", l.Outcome, l.Txn)
}
