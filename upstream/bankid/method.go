package bankid

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"portvakt/internal/settings"
	"portvakt/upstream"
	"portvakt/upstream/internal/bankidapp"
)

// BankID's names for its step-up checks: reading a passport or ID card (a machine-readable travel document), and
// recognising the person's face.
const (
	stepUpDocument = "mrtd"
	stepUpFace     = "face"
)

// risks lists BankID's levels of risk, lowest first.
var risks = []string{"low", "moderate", "high"}

// timing follows BankID's guidelines: collect every two seconds, and never more often than once a second.
// There is no QRLifetime, because BankID itself ends an order that no app has started.
var timing = upstream.Timing{
	PollUnopened: 2 * time.Second,
	PollOpened:   2 * time.Second,
	MinGap:       time.Second,
	LinkLifetime: 30 * time.Second,
}

// A method is one way to log in through BankID. It is an upstream.Poller, Display and Signer.
type method struct {
	*service
	// callInitiator is "user" or "RP" for flow: phone, where the order goes with a phone call. Otherwise it is empty.
	callInitiator string
	// intention is the text that the app shows at a login, unless the client sends its own.
	intention   upstream.Message
	pinCode     bool
	checkDevice bool
	demands
}

// demands are the settings that a result is checked against. Each order keeps a copy, under these JSON names.
type demands struct {
	// StepUp lists the checks of which the person must pass one.
	StepUp   []string `json:"step_up,omitempty"`
	Policies []string `json:"policies,omitempty"`
	MaxRisk  string   `json:"max_risk"`
}

func (m *method) byPhone() bool { return m.callInitiator != "" }

// Method reads one entry of methods:.
func (s *service) Method(section *settings.Section) upstream.Method {
	m := &method{service: s}
	m.readFlow(section)
	m.intention = bankidapp.ReadIntention(section)
	m.pinCode = section.Bool("pin_code", false)
	m.checkDevice = section.Bool("check_device_address", false)
	m.MaxRisk = section.Enum("max_risk", "moderate", risks...)
	m.readStepUp(section)
	m.readPolicies(section)

	described := upstream.Method{
		Brand: upstream.BankID, Levels: []upstream.Level{upstream.Level3}, TakesDevice: !m.byPhone(),
		CommonKey: true, Demands: m.listDemands(section),
		Poller: m, Display: m, Timing: timing, Verifier: s, Signer: m,
		// Collector is deprecated, but programs that were written against an earlier release may read it.
		Collector: m,
	}
	if m.byPhone() {
		described.Variant = upstream.PhoneCall
		described.IdentifyBy = upstream.ByNumber
	}
	return described
}

// listDemands lists the settings that narrow which approvals the method accepts. See upstream.Demand.
func (m *method) listDemands(section *settings.Section) []upstream.Demand {
	var list []upstream.Demand
	if m.pinCode {
		list = append(list, upstream.Demand{Setting: "pin_code"})
	}
	if m.checkDevice {
		list = append(list, upstream.Demand{Setting: "check_device_address"})
	}
	if m.StepUp != nil {
		list = append(list, upstream.Demand{Setting: "step_up", Allows: m.StepUp})
	}
	if m.Policies != nil {
		list = append(list, upstream.Demand{Setting: "certificate_policies", Allows: m.Policies})
	}
	if m.MaxRisk != "high" {
		list = append(list, upstream.Demand{Setting: "max_risk", Allows: m.allowedRisks(), Unwritten: !section.Has("max_risk")})
	}
	if m.byPhone() {
		// The app's question to the person depends on who made the call, so a fallback must use the same value.
		initiator := strings.Replace(m.callInitiator, "RP", "operator", 1)
		list = append(list, upstream.Demand{Setting: "phone_initiator", Allows: []string{initiator}})
	}
	return list
}

// allowedRisks returns the levels of risk up to and including MaxRisk.
func (d demands) allowedRisks() []string { return risks[:slices.Index(risks, d.MaxRisk)+1] }

func (m *method) readFlow(section *settings.Section) {
	// onlyWithFlow records a problem for each of keys that is set, since they belong to another flow.
	onlyWithFlow := func(flow string, keys ...string) {
		for _, key := range keys {
			if section.Has(key) {
				section.Problem(key, "works only with flow: %s; remove it", flow)
			}
		}
	}
	if section.Enum("flow", "app", "app", "phone") == "app" {
		onlyWithFlow("phone", "phone_initiator")
		return
	}
	// BankID gives no risk for a phone call, and there is no browser whose address could be compared.
	onlyWithFlow("app", "max_risk", "check_device_address")
	m.callInitiator = section.Enum("phone_initiator", "user", "user", "operator")
	if m.callInitiator == "operator" {
		m.callInitiator = "RP"
	}
}

// readStepUp reads step_up. It accepts BankID's term mrtd as another name for document.
func (m *method) readStepUp(section *settings.Section) {
	checks := section.Enums("step_up", "document", stepUpFace, stepUpDocument)
	document := slices.Contains(checks, "document") || slices.Contains(checks, stepUpDocument)
	face := slices.Contains(checks, stepUpFace)
	switch {
	case document && face:
		m.StepUp = []string{stepUpDocument, stepUpFace}
	case document:
		m.StepUp = []string{stepUpDocument}
	case face:
		section.Problem("step_up", "BankID offers the face check only as a choice beside the document; write [document, face]")
	case section.Has("step_up") && len(section.Strings("step_up")) == 0:
		section.Problem("step_up", "is empty; write document or [document, face], or remove it")
	}
}

// policyShape matches an object identifier of at least four numbers, which may end in the wildcard .*.
var policyShape = regexp.MustCompile(`^\d+(\.\d+){3,}(\.\*)?$`)

func (m *method) readPolicies(section *settings.Section) {
	const key = "certificate_policies"
	m.Policies = section.Strings(key)
	if section.Has(key) && len(m.Policies) == 0 {
		section.Problem(key, "is empty; list the policies to allow, or remove it")
	}
	for _, policy := range m.Policies {
		switch {
		case !policyShape.MatchString(policy):
			section.Problem(key,
				"%q is no policy; write one such as 1.2.752.78.1.5, which is Mobile BankID, or 1.2.752.78.*", policy)
		case m.environment == productionEnvironment && strings.HasPrefix(policy, "1.2.3.4."):
			section.Problem(key,
				"%s is for test BankIDs, and url is production; there, Mobile BankID is 1.2.752.78.1.5", policy)
		case m.environment == testEnvironment && strings.HasPrefix(policy, "1.2.752.78."):
			section.Problem(key,
				"%s is for real BankIDs, and url is the test environment; there, Mobile BankID is 1.2.3.4.25", policy)
		}
	}
}

// requirement returns the requirement member of a start request. A document check alone is sent as mrtd, and a
// choice of checks as stepUp.
func (m *method) requirement() requirement {
	r := requirement{PINCode: m.pinCode, Policies: m.Policies}
	if len(m.StepUp) == 1 {
		r.MRTD = true
	} else {
		r.StepUp = m.StepUp
	}
	return r
}
