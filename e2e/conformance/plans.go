package main

import (
	_ "embed"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/go-jose/go-jose/v4"
	"github.com/goccy/go-yaml"
)

//go:embed steps.yaml
var defaultSteps []byte

// countedVersion is the version of the suite in which the plans' modules were counted.
const countedVersion = "5.2.4"

// A plan is one of the suite's test plans, with the variant that Portvakt supports.
type plan struct {
	// id is what the flag -plans takes, title is for the report, and name is what the suite calls the plan.
	id, title, name string
	variant         variant
	fapi            bool
	// backchannel is whether the plan waits for a logout token.
	backchannel bool
	// upstream is set in the plans where the suite is the provider, and Portvakt its client.
	upstream upstreamKind
	// moduleCount is how many modules the plan has. With fewer, a run could pass by testing less.
	moduleCount int
}

func allPlans() []plan { return slices.Concat(providerPlans(), relyingPartyPlans()) }

// providerPlans returns the plans where the suite is the application.
func providerPlans() []plan {
	static := variant{"server_metadata": "discovery", "client_registration": "static_client"}
	codeFlow := variant{"response_type": "code", "client_registration": "static_client"}
	return []plan{
		{id: "basic", title: "Basic OP", name: "oidcc-basic-certification-test-plan", variant: static, moduleCount: 35},
		{id: "config", title: "Config", name: "oidcc-config-certification-test-plan", moduleCount: 1},
		{
			id: "logout", title: "RP-initiated logout", name: "oidcc-rp-initiated-logout-certification-test-plan",
			variant: codeFlow, moduleCount: 11,
		},
		{
			id: "backchannel", title: "Back-channel logout", name: "oidcc-backchannel-rp-initiated-logout-certification-test-plan",
			variant: codeFlow, backchannel: true, moduleCount: 2,
		},
		{id: "formpost", title: "Form Post", name: "oidcc-formpost-basic-certification-test-plan", variant: static, moduleCount: 35},
		{
			id: "fapi2", title: "FAPI 2.0, private_key_jwt and DPoP", name: "fapi2-security-profile-final-test-plan", fapi: true,
			variant: variant{
				"client_auth_type": "private_key_jwt", "sender_constrain": "dpop", "openid": "openid_connect", "fapi_profile": "plain_fapi",
			},
			moduleCount: 56,
		},
	}
}

// relyingPartyPlans returns the plans that test an upstream of the type oidc.
func relyingPartyPlans() []plan {
	automatic := variant{"server_metadata": "discovery", "client_registration": "automatic"}
	return []plan{
		{
			id: "rp-basic", title: "Basic RP", name: "oidcc-client-basic-certification-test-plan", upstream: withSecret,
			variant: variant{"client_registration": "static_client", "request_type": "plain_http_request"}, moduleCount: 14,
		},
		{
			id: "rp-config", title: "Config RP", name: "oidcc-client-config-certification-test-plan", upstream: withSecret,
			variant: variant{
				"client_registration": "static_client", "request_type": "plain_http_request",
				"client_auth_type": "client_secret_basic", "response_mode": "default",
			},
			moduleCount: 6,
		},
		{
			id: "rp-keys", title: "Client test, private_key_jwt and encryption", name: "oidcc-client-test-plan", upstream: withKeys,
			variant: variant{
				"client_registration": "static_client", "request_type": "request_object",
				"client_auth_type": "private_key_jwt", "response_mode": "default", "response_type": "code",
			},
			moduleCount: 28,
		},
		{
			id: "rp-entity", title: "Deployed federation entity", name: "openid-federation-deployed-entity-test-plan",
			upstream: entityOnly, variant: automatic, moduleCount: 5,
		},
		{
			id: "rp-federation", title: "Federation RP", name: "openid-federation-entity-joined-to-test-federation-rp-test-plan",
			upstream: inFederation, variant: automatic, moduleCount: 10,
		},
	}
}

func planIDs(plans []plan) string {
	var ids []string
	for _, p := range plans {
		ids = append(ids, p.id)
	}
	return strings.Join(ids, ",")
}

// planConfig is what the suite calls a test configuration.
type planConfig struct {
	Alias       string `json:"alias"`
	Description string `json:"description"`
	Server      struct {
		DiscoveryURL string `json:"discoveryUrl"`
	} `json:"server"`
	Client     clientConfig `json:"client"`
	Client2    clientConfig `json:"client2,omitzero"`
	PostClient clientConfig `json:"client_secret_post,omitzero"`
	Resource   struct {
		URL string `json:"resourceUrl"`
	} `json:"resource,omitzero"`
	steps
}

type clientConfig struct {
	ID     string              `json:"client_id"`
	Secret string              `json:"client_secret,omitempty"`
	Scope  string              `json:"scope,omitempty"`
	Keys   *jose.JSONWebKeySet `json:"jwks,omitempty"`
}

func (p plan) config(t *target, browser steps) planConfig {
	base := strings.TrimSuffix(t.issuer, "/")
	c := planConfig{Alias: t.alias(p), Description: "Portvakt", steps: browser}
	c.Server.DiscoveryURL = base + "/.well-known/openid-configuration"
	switch {
	case p.fapi:
		c.Client = t.fapiClient(0)
		c.Client2 = t.fapiClient(1)
		c.Resource.URL = base + "/userinfo"
	case p.backchannel:
		c.Client = t.backchannelClient()
	default:
		c.Client = t.secretClient(0)
		c.Client2 = t.secretClient(1)
		c.PostClient = t.secretClient(0)
	}
	return c
}

// steps tell the suite's browser what to do. Override holds different steps for some modules, by the module's name.
type steps struct {
	Browser  []visit `json:"browser,omitempty"`
	Override map[string]struct {
		Browser []visit `json:"browser"`
	} `json:"override,omitempty"`
}

// A visit is what the browser does when the suite sends it to an address that fits Match.
type visit struct {
	Match string `json:"match"`
	Limit int    `json:"match-limit,omitempty"`
	Tasks []struct {
		Task     string `json:"task"`
		Match    string `json:"match,omitempty"`
		Optional bool   `json:"optional,omitempty"`
		// Commands are lists of words and numbers.
		Commands [][]any `json:"commands,omitempty"`
	} `json:"tasks"`
}

// readSteps reads the file at path, or steps.yaml if path is empty.
func readSteps(path, issuer, suiteURL string) (steps, error) {
	text := defaultSteps
	if path != "" {
		var err error
		text, err = os.ReadFile(path)
		if err != nil {
			return steps{}, fmt.Errorf("-steps: %w", err)
		}
	}
	filled := strings.NewReplacer("${ISSUER}", strings.TrimSuffix(issuer, "/"), "${SUITE}", suiteURL).Replace(string(text))
	var file struct {
		// Parts is where the file defines its YAML anchors.
		Parts any   `json:"parts"`
		Steps steps `json:",inline"`
	}
	if err := yaml.UnmarshalWithOptions([]byte(filled), &file, yaml.Strict()); err != nil {
		return steps{}, fmt.Errorf("reading the browser steps: %w", err)
	}
	return file.Steps, nil
}
