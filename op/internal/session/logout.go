package session

import (
	"context"
	"time"

	"golang.org/x/sync/errgroup"

	"portvakt/internal/cluster"
	"portvakt/internal/seal"
	"portvakt/internal/vault"
	"portvakt/op/internal/grant"
	"portvakt/op/internal/login"
	"portvakt/op/internal/millis"
	"portvakt/storage"
)

// clockSkew is how far two replicas' clocks may differ.
const clockSkew = 5 * time.Second

// logoutTicketID names the row that holds the time of a browser's last logout. browser is the hash of its secret.
func logoutTicketID(browser []byte) string { return seal.Text(seal.Hash("logout", string(browser))) }

// LogOut ends the sessions with these secrets. It also stores the time under each of
// the browser's own secrets, so that no earlier login gives that browser another code.
func (s *Service) LogOut(ctx context.Context, view *cluster.View, sessionSecrets, browserSecrets []string) error {
	for _, secret := range browserSecrets {
		ticket := storage.Ticket{ID: logoutTicketID(seal.Hash(secret)), ExpiresAt: millis.FromNow(grant.ReissueWindow + clockSkew)}
		var err error
		ticket.Sealed, err = view.Vault.SealRow(vault.TicketRow(ticket), millis.Now())
		if err != nil {
			return err
		}
		if err := s.Store.PutTicket(ctx, ticket); err != nil {
			return err
		}
	}
	var ids []string
	for _, secret := range sessionSecrets {
		ids = append(ids, ticketID(secret))
	}
	return s.Store.DeleteTickets(ctx, ids)
}

// lastLogout returns when the login's browser last logged out, or 0 if it has not done so lately.
func (s *Service) lastLogout(ctx context.Context, l *login.Login) (at storage.Millis, err error) {
	_, err = s.openTicket(ctx, l.View, logoutTicketID(l.Browser), "", &at)
	return at, err
}

// EndOrders ends the attempts of these logins that wait for an approval or hold one.
// If clientID is set, the logins at other clients are left alone.
func (s *Service) EndOrders(ctx context.Context, view *cluster.View, loginIDs []string, clientID string) error {
	// Each may have to wait for its vendor, so they are ended side by side.
	var group errgroup.Group
	for _, id := range loginIDs {
		group.Go(func() error { return s.Logins.EndForLogout(ctx, view, id, clientID) })
	}
	return group.Wait()
}
