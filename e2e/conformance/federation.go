package main

import (
	"context"
	"slices"

	"github.com/go-jose/go-jose/v4"
)

// Each of the suite's federation modules has a trust anchor, which cannot resolve that module's own provider. Portvakt
// knows a provider only through a resolver. So a second module is started beside each, under another alias, and is
// left waiting. Its anchor is the one that Portvakt trusts.

// anchorModule is the module that is started for its trust anchor. It waits until a client redeems a code, which none does.
const anchorModule = "openid-federation-client-test"

// anchorPath is where a module has its trust anchor, under its own address.
const anchorPath = "/trust-anchor"

func (r *registration) anchorAlias() string { return r.alias + "-anchor" }

func (r *registration) anchorURL() string { return r.testURL(r.anchorAlias()) + anchorPath }

// superiorURL returns the anchor that the plan's modules expect among Portvakt's authority hints.
func (r *registration) superiorURL() string {
	if r.plan.upstream == entityOnly {
		return r.anchorURL()
	}
	return r.testURL(r.alias) + anchorPath
}

func (r *registration) publicAnchorKeys() jose.JSONWebKeySet {
	return jose.JSONWebKeySet{Keys: []jose.JSONWebKey{r.suiteKeys.anchor.Keys[0].Public()}}
}

// A federationPlanConfig is the suite's test configuration for its federation plans.
type federationPlanConfig struct {
	Alias       string `json:"alias"`
	Description string `json:"description"`
	Federation  struct {
		// Entity is the entity under test.
		Entity string `json:"entity_identifier"`
		// These three describe the suite's provider.
		AuthorityHints []string           `json:"authority_hints"`
		StatementKeys  jose.JSONWebKeySet `json:"op_ec_jwks"`
		IDTokenKeys    jose.JSONWebKeySet `json:"op_server_jwks"`
		// These two are for the plan that reads a deployed entity.
		Anchor     string             `json:"de_trust_anchor"`
		AnchorKeys jose.JSONWebKeySet `json:"de_trust_anchor_jwks"`
	} `json:"federation"`
	OwnAnchor struct {
		Keys         jose.JSONWebKeySet `json:"trust_anchor_jwks"`
		Subordinates []string           `json:"immediate_subordinates"`
	} `json:"federation_trust_anchor"`
}

func (r *registration) federationConfig(alias string) federationPlanConfig {
	c := federationPlanConfig{Alias: alias, Description: "Portvakt"}
	c.Federation.Entity = r.upstreamURL()
	c.Federation.AuthorityHints = []string{r.anchorURL()}
	c.Federation.StatementKeys = r.suiteKeys.statement
	c.Federation.IDTokenKeys = r.suiteKeys.idToken
	c.Federation.Anchor = r.anchorURL()
	c.Federation.AnchorKeys = r.publicAnchorKeys()
	c.OwnAnchor.Keys = r.suiteKeys.anchor
	c.OwnAnchor.Subordinates = []string{r.testURL(r.alias), r.upstreamURL()}
	return c
}

// startAnchor starts the module whose trust anchor Portvakt trusts.
func (r relyingPartyRun) startAnchor(ctx context.Context) (stop func(), err error) {
	plans := relyingPartyPlans()
	p := plans[slices.IndexFunc(plans, func(p plan) bool { return p.upstream == inFederation })]
	planID, _, err := r.api.createPlan(ctx, p, r.federationConfig(r.anchorAlias()))
	if err != nil {
		return nil, err
	}
	id, err := r.api.startTest(ctx, planID, module{Name: anchorModule})
	if err != nil {
		return nil, err
	}
	stop = func() {
		// If this fails, the test only stays in the suite's list of those that run.
		_ = r.api.stopTest(context.WithoutCancel(ctx), id)
	}
	if err := r.awaitClient(ctx, id); err != nil {
		stop()
		return nil, err
	}
	return stop, nil
}
