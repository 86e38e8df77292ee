package login

import (
	"context"
	"time"

	"portvakt/internal/cluster"
	"portvakt/internal/seal"
	"portvakt/internal/vault"
	"portvakt/storage"
)

// clockSlack is how far two replicas' clocks may differ.
const clockSlack = 5 * time.Second

func logoutID(browser []byte) string { return seal.Text(seal.Hash("logout", string(browser))) }

// LogOut ends the sessions with these secrets. It also notes the time under each of
// the browser's own secrets, so that no earlier login gives that browser another code.
func (s *Service) LogOut(ctx context.Context, view *cluster.View, sessions, browsers []string) (err error) {
	for _, secret := range browsers {
		note := storage.Ticket{ID: logoutID(seal.Hash(secret)), ExpiresAt: after(reissueFor + clockSlack)}
		if note.Sealed, err = view.Vault.SealRow(vault.TicketRow(note), now()); err == nil {
			err = s.Store.PutTicket(ctx, note)
		}
		if err != nil {
			return err
		}
	}
	var ids []string
	for _, secret := range sessions {
		ids = append(ids, sessionID(secret))
	}
	return s.Store.DeleteTickets(ctx, ids)
}
