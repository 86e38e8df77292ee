package orgid

import (
	"context"
	"errors"
	"fmt"
	"time"

	"portvakt/internal/audit"
	"portvakt/storage"
	"portvakt/upstream"
)

// A Removal says what Remove did.
type Removal struct {
	// Removed says that the vendor took the ID from its holder.
	Removed   bool `json:"removed"`
	Withdrawn int  `json:"offers_withdrawn"`
	audit.Revoked
}

// Remove withdraws the offers of an ID, takes it from its holder, and then ends the tokens and sessions of those who
// have logged in with it. In that order, no new login can follow the revocation.
//
// Each step is tried even if an earlier one fails, so that a vendor's outage leaves nobody logged in. The Removal is
// therefore valid beside an error.
func (m *Manager) Remove(ctx context.Context, identifier string) (Removal, error) {
	past, err := m.history(ctx, identifier)
	if err != nil {
		return Removal{}, fmt.Errorf("nothing was changed, so run the command again: %w", err)
	}
	removal, vendorErr := m.removeAtVendor(ctx, identifier, past)
	revoked, err := m.revoke(ctx, identifier, past.reissuedAfter)
	if err != nil {
		return removal, errors.Join(vendorErr, fmt.Errorf("tokens and sessions were not ended, so run the command again: %w", err))
	}
	removal.Revoked = revoked
	return removal, vendorErr
}

// removeAtVendor withdraws the offers of an ID, and takes it from its holder.
func (m *Manager) removeAtVendor(ctx context.Context, identifier string, past history) (Removal, error) {
	const notRemoved = "the ID may still log in, so run the command again: %w"
	if err := m.certificates.Err(); err != nil {
		return Removal{}, fmt.Errorf(notRemoved, err)
	}
	withdrawn, withdrawErr := m.withdrawAll(ctx, past)
	deleteErr := m.issuer.Remove(ctx, identifier)
	change := audit.OrgIDChange{OrgID: upstream.OrgID{Identifier: identifier}}
	err := m.recordCall(ctx, audit.OrgIDRemoved, audit.Proof{OrgID: &change}, deleteErr)
	nobodyHasIt := errors.Is(deleteErr, upstream.ErrNoSuchOrgID)
	switch {
	case nobodyHasIt && (withdrawn > 0 || withdrawErr != nil || past.removalAsked):
		// The identifier is not mistyped. The ID had only been offered, or the command is being repeated.
		err = nil
	case nobodyHasIt:
		err = fmt.Errorf("%w; check its spelling and letter case against `op orgid list`", err)
	case deleteErr != nil:
		err = fmt.Errorf(notRemoved, err)
	}
	return Removal{Removed: deleteErr == nil, Withdrawn: withdrawn}, errors.Join(withdrawErr, err)
}

// revoke ends the tokens and sessions of those who have logged in with the ID since the given time. Another employer can
// use the same identifier, so only logins through m.methods count. Logins as another employer's staff are left alone.
func (m *Manager) revoke(ctx context.Context, identifier string, since storage.Millis) (audit.Revoked, error) {
	if err := audit.NoteAccess(ctx, m.store, m.vault, audit.Searched, "", "for an Organisation ID"); err != nil {
		return audit.Revoked{}, err
	}
	// The logins are read first, since an approval moves from there to the audit trail and never back.
	approving, err := m.peopleLoggingIn(ctx, identifier)
	if err != nil {
		return audit.Revoked{}, err
	}
	people, err := audit.OrgIDHolders(ctx, m.store, m.vault, identifier, m.methods, since)
	if err != nil {
		return audit.Revoked{}, err
	}
	people = append(people, approving...)
	if len(people) == 0 {
		// A revocation that names nobody would end everyone's tokens.
		return audit.Revoked{}, nil
	}
	return audit.Revoke(ctx, m.store, m.vault, storage.Revocation{People: people, ExceptMethods: m.otherEmployersMethods})
}

// pollMargin is how long a replica is given to make one poll and store its result.
const pollMargin = 2 * time.Second

// peopleLoggingIn returns the person hashes of those who have approved a login with the ID that has yet to give a code.
// Such a login has no audit record so far.
func (m *Manager) peopleLoggingIn(ctx context.Context, identifier string) ([][]byte, error) {
	people, anyWaiting, err := m.scanLogins(ctx, identifier)
	if err != nil || !anyWaiting {
		return people, err
	}
	// An order may have been approved just before the ID was removed. Its replica learns of that at its next poll.
	if err := sleep(ctx, m.orderPollInterval+pollMargin); err != nil {
		return nil, err
	}
	people, _, err = m.scanLogins(ctx, identifier)
	return people, err
}
