package session

import (
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"portvakt/internal/cluster"
	"portvakt/op/internal/login"
)

// parallelEnds is how many of a browser's logins are ended at once. Each may have to wait for its vendor.
const parallelEnds = 16

// LogOut ends all of a browser's sessions and unfinished logins, and has their back-channel logouts sent.
// It returns what there was of sessions.
func (s *Service) LogOut(ctx context.Context, view *cluster.View, browser Browser) (BrowserState, error) {
	// Another tab may be busy meanwhile. Logins are ended first, so that none becomes
	// a session, and once more at the end, for any that a session has just given.
	if err := s.endLogins(ctx, view, browser, ""); err != nil {
		return BrowserState{}, err
	}
	state, err := s.StateOf(ctx, view, browser)
	if err != nil || state.IsEmpty() {
		return state, err
	}
	if err := s.Store.EndSessions(ctx, state.sessionIDs()); err != nil {
		return state, err
	}
	return state, s.endLogins(ctx, view, browser, "")
}

// endLogins ends the browser's unfinished logins, but for the one with the id except.
func (s *Service) endLogins(ctx context.Context, view *cluster.View, browser Browser, except string) error {
	if browser.Secrets == nil {
		return nil
	}
	unfinished, err := s.Store.LoginsOfBrowser(ctx, login.BrowserKeys(browser.Secrets))
	if err != nil {
		return err
	}
	// A login from an earlier release does not name its browser, but the browser names those that have an order.
	ids := slices.Clone(browser.Orders)
	for _, l := range unfinished {
		ids = append(ids, l.ID)
	}
	slices.Sort(ids)
	var group errgroup.Group
	group.SetLimit(parallelEnds)
	for _, id := range slices.Compact(ids) {
		if id != except {
			group.Go(func() error { return s.Logins.EndForLogout(ctx, view, id) })
		}
	}
	return group.Wait()
}
