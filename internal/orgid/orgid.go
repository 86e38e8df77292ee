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
	"time"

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
	// certificates has an error if a certificate of the upstream cannot be read. The issuer must then not be called.
	certificates settings.FileChecks
	// methods lists the ids of the methods that accept this upstream's IDs, and otherEmployersMethods those that
	// accept only another upstream's.
	methods, otherEmployersMethods []string
	// orderPollInterval is the longest pause between a replica's polls of a login's order.
	orderPollInterval time.Duration

	store *storage.Store
	vault *vault.Vault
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
	own := issuers[name]
	m := &Manager{
		upstream: name, issuer: own.OrgIDIssuer, certificates: own.Files, orderPollInterval: own.Timing.PollUnopened,
		store: store, vault: v,
	}
	for id, method := range cfg.Methods {
		switch {
		case method.OrgIDIssuer == nil:
		case method.Upstream == name || method.AnyOrgIDIssuer:
			m.methods = append(m.methods, id)
		default:
			m.otherEmployersMethods = append(m.otherEmployersMethods, id)
		}
	}
	return m, nil
}

// Holders lists everyone who has an ID, as the vendor gives them.
func (m *Manager) Holders(ctx context.Context) ([]upstream.OrgIDHolder, error) {
	if err := m.certificates.Err(); err != nil {
		return nil, err
	}
	return m.issuer.Holders(ctx)
}

// Update sets the attributes of an ID.
func (m *Manager) Update(
	ctx context.Context, identifier string, attributes []upstream.OrgIDAttribute,
) (upstream.AttributeChanges, error) {
	if err := m.certificates.Err(); err != nil {
		return upstream.AttributeChanges{}, err
	}
	change := audit.OrgIDChange{OrgID: upstream.OrgID{Identifier: identifier, Attributes: attributes}}
	counts, err := m.issuer.Update(ctx, identifier, attributes)
	return counts, m.recordCall(ctx, audit.OrgIDUpdated, audit.Proof{OrgID: &change}, err)
}

// recordCall records a call to the issuer that ended in callErr, and returns that error with any of its own. A call
// that is known to have changed nothing gets no record.
func (m *Manager) recordCall(ctx context.Context, outcome string, proof audit.Proof, callErr error) error {
	detail := ""
	switch {
	case errors.Is(callErr, upstream.ErrUnconfirmed):
		detail = unconfirmedDetail + outcome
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
