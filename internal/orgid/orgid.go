// Package orgid issues, changes and removes an employer's Organisation IDs, and records each change in the audit trail.
//
// The vendor knows who has which ID, so nothing here stores that. The vendor does not list offers that wait for an
// answer, so those are found again in the trail.
package orgid

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"portvakt/internal/audit"
	"portvakt/internal/config"
	"portvakt/internal/settings"
	"portvakt/internal/vault"
	"portvakt/storage"
	"portvakt/upstream"
)

// A Manager manages the Organisation IDs of one upstream.
type Manager struct {
	upstream string
	issuer   upstream.OrgIDIssuer
	// files has an error if a certificate of the upstream cannot be read. The issuer must then not be called.
	files settings.FileChecks
	// methods lists the ids of the methods that accept this upstream's IDs.
	methods []string
	store   *storage.Store
	vault   *vault.Vault
}

// New returns the Manager of the upstream with that name. The name may be empty if only one upstream has a method for
// Organisation ID.
func New(cfg *config.Config, name string, store *storage.Store, v *vault.Vault) (*Manager, error) {
	issuers := map[string]*config.Method{}
	for _, method := range cfg.Methods {
		if method.OrgIDIssuer != nil {
			issuers[method.Upstream] = method
		}
	}
	names := slices.Sorted(maps.Keys(issuers))
	switch {
	case len(names) == 0:
		return nil, errors.New("no method uses Organisation ID; add one for a Freja upstream, with service: organisation")
	case name == "" && len(names) > 1:
		return nil, fmt.Errorf("several upstreams issue Organisation IDs; give --upstream one of: %s", strings.Join(names, ", "))
	case name == "":
		name = names[0]
	case issuers[name] == nil:
		return nil, fmt.Errorf("no upstream %q has a method with service: organisation; %s", name, settings.Suggest(name, names))
	}
	m := &Manager{upstream: name, issuer: issuers[name].OrgIDIssuer, files: issuers[name].Files, store: store, vault: v}
	for id, method := range cfg.Methods {
		if method.OrgIDIssuer != nil && (method.Upstream == name || method.AnyOrgIDIssuer) {
			m.methods = append(m.methods, id)
		}
	}
	return m, nil
}

// Holders lists everyone who has an ID, as the vendor gives them.
func (m *Manager) Holders(ctx context.Context) ([]upstream.OrgIDHolder, error) {
	if err := m.files.Err(); err != nil {
		return nil, err
	}
	return m.issuer.Holders(ctx)
}

// Update sets the attributes of an ID.
func (m *Manager) Update(
	ctx context.Context, identifier string, attributes []upstream.OrgIDAttribute,
) (upstream.AttributeChanges, error) {
	if err := m.files.Err(); err != nil {
		return upstream.AttributeChanges{}, err
	}
	change := audit.OrgIDChange{OrgID: upstream.OrgID{Identifier: identifier, Attributes: attributes}}
	counts, err := m.issuer.Update(ctx, identifier, attributes)
	return counts, m.recordCall(ctx, audit.OrgIDUpdated, audit.Proof{OrgID: &change}, err)
}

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
	removal, vendorErr := m.removeAtVendor(ctx, identifier)
	revoked, err := m.revoke(ctx, identifier)
	if err != nil {
		return removal, errors.Join(vendorErr, fmt.Errorf("tokens and sessions were not ended, so run the command again: %w", err))
	}
	removal.Revoked = revoked
	return removal, vendorErr
}

// removeAtVendor withdraws the offers of an ID, and takes it from its holder.
func (m *Manager) removeAtVendor(ctx context.Context, identifier string) (Removal, error) {
	const notRemoved = "the ID may still log in, so run the command again: %w"
	if err := m.files.Err(); err != nil {
		return Removal{}, fmt.Errorf(notRemoved, err)
	}
	withdrawn, withdrawErr := m.withdrawAll(ctx, identifier)
	err := m.issuer.Remove(ctx, identifier)
	removal := Removal{Removed: err == nil, Withdrawn: withdrawn}
	change := audit.OrgIDChange{OrgID: upstream.OrgID{Identifier: identifier}}
	err = m.recordCall(ctx, audit.OrgIDRemoved, audit.Proof{OrgID: &change}, err)
	switch {
	case errors.Is(err, upstream.ErrNoSuchOrgID) && withdrawn > 0:
		// The ID had only been offered.
		err = nil
	case errors.Is(err, upstream.ErrNoSuchOrgID):
		err = fmt.Errorf("%w; check its spelling and letter case against `op orgid list`", err)
	case !removal.Removed:
		err = fmt.Errorf(notRemoved, err)
	}
	return removal, errors.Join(withdrawErr, err)
}

// revoke ends the tokens and sessions of those who have logged in with the ID. Another employer can use the same
// identifier, so only logins through m.methods count.
func (m *Manager) revoke(ctx context.Context, identifier string) (audit.Revoked, error) {
	people, err := audit.OrgIDHolders(ctx, m.store, m.vault, identifier, m.methods)
	if err != nil || len(people) == 0 {
		// A revocation that names nobody would end everyone's tokens.
		return audit.Revoked{}, err
	}
	return audit.Revoke(ctx, m.store, m.vault, storage.Revocation{People: people})
}

// recordCall records a call to the issuer that ended in callErr, and returns that error with any of its own. A call
// that is known to have changed nothing gets no record.
func (m *Manager) recordCall(ctx context.Context, outcome string, proof audit.Proof, callErr error) error {
	detail := ""
	switch {
	case errors.Is(callErr, upstream.ErrUnconfirmed):
		detail = "may have been " + outcome
		outcome = audit.OrgIDUnconfirmed
	case callErr != nil:
		return callErr
	}
	return errors.Join(callErr, m.record(ctx, outcome, detail, proof))
}

func (m *Manager) record(ctx context.Context, outcome, detail string, proof audit.Proof) error {
	proof.OrgID.Upstream = m.upstream
	detail = strings.TrimSpace(detail + " at " + m.upstream)
	// The vendor has made the change, so an interrupt must not cost its record.
	if err := audit.RecordOrgID(context.WithoutCancel(ctx), m.store, m.vault, outcome, detail, proof); err != nil {
		return fmt.Errorf("the audit trail has no record of the outcome %q: %w", outcome, err)
	}
	return nil
}
