package login

import (
	"context"
	"errors"
	"time"

	"portvakt/internal/clients"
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

// DropApprovals gives up each approval that waits in one of these logins, at one client or at all if only is nil.
// After a logout, the next person at the browser could otherwise fetch it from the history.
func (s *Service) DropApprovals(ctx context.Context, view *cluster.View, ids []string, only *clients.Client) (err error) {
	for _, id := range ids {
		err = errors.Join(err, s.revisit(ctx, view, id, func(l *Login) error {
			if only != nil && l.Client.ID != only.ID {
				return nil
			}
			if l.Phase == Waiting {
				if _, err := l.poll(ctx, leaving); err != nil {
					return err
				}
			}
			if l.Phase != Approved {
				return nil
			}
			return l.then(ctx, l.giveUp(Abandoned))
		}))
	}
	return err
}
