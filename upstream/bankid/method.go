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

// BankID's names for its extra checks.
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
	// callInitiator is empty unless the order goes with a phone call.
	callInitiator string
	intention     upstream.Message
	pinCode       bool
	checkDevice   bool
	demands
}

// demands are those that a result can be checked against. They are stored under these JSON names.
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
		Collector: m, //nolint:staticcheck // Callers that do not use Display yet still read it.
	}
	if m.byPhone() {
		described.Variant, described.IdentifyBy = upstream.PhoneCall, upstream.ByNumber
	}
	return described
}

func (m *method) listDemands(section *settings.Section) (list []upstream.Demand) {
	add := func(made bool, setting string, allows ...string) {
		if made {
			list = append(list, upstream.Demand{Setting: setting, Allows: allows, Unwritten: setting == "max_risk" && !section.Has(setting)})
		}
	}
	add(m.pinCode, "pin_code")
	add(m.checkDevice, "check_device_address")
	add(m.StepUp != nil, "step_up", m.StepUp...)
	add(m.Policies != nil, "certificate_policies", m.Policies...)
	add(m.MaxRisk != "high", "max_risk", risks[:slices.Index(risks, m.MaxRisk)+1]...)
	// The app asks the person who made the call, so another answer would be a false question.
	add(m.byPhone(), "phone_initiator", strings.Replace(m.callInitiator, "RP", "operator", 1))
	return list
}

func (m *method) readFlow(section *settings.Section) {
	only := func(flow string, keys ...string) {
		for _, key := range keys {
			if section.Has(key) {
				section.Problem(key, "works only with flow: %s; remove it", flow)
			}
		}
	}
	if section.Enum("flow", "app", "app", "phone") == "app" {
		only("phone", "phone_initiator")
		return
	}
	only("app", "max_risk", "check_device_address")
	if m.callInitiator = section.Enum("phone_initiator", "user", "user", "operator"); m.callInitiator == "operator" {
		m.callInitiator = "RP"
	}
}

// readStepUp takes BankID's word for a document as well as ours.
func (m *method) readStepUp(section *settings.Section) {
	checks := section.Enums("step_up", "document", stepUpFace, stepUpDocument)
	document := slices.Contains(checks, "document") || slices.Contains(checks, stepUpDocument)
	switch face := slices.Contains(checks, stepUpFace); {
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

// policyShape lets a wildcard stand for all that follows the fourth number or a later one.
var policyShape = regexp.MustCompile(`^\d+(\.\d+){3,}(\.\*)?$`)

func (m *method) readPolicies(section *settings.Section) {
	const key = "certificate_policies"
	if m.Policies = section.Strings(key); section.Has(key) && len(m.Policies) == 0 {
		section.Problem(key, "is empty; list the policies to allow, or remove it")
	}
	for _, policy := range m.Policies {
		switch {
		case !policyShape.MatchString(policy):
			section.Problem(key, "%q is no policy; write one such as 1.2.752.78.1.5, which is Mobile BankID, or 1.2.752.78.*", policy)
		case m.environment == production && strings.HasPrefix(policy, "1.2.3.4."):
			section.Problem(key, "%s is for test BankIDs, and url is production; there, Mobile BankID is 1.2.752.78.1.5", policy)
		case m.environment == test && strings.HasPrefix(policy, "1.2.752.78."):
			section.Problem(key, "%s is for real BankIDs, and url is the test environment; there, Mobile BankID is 1.2.3.4.25", policy)
		}
	}
}

func (m *method) requirement() requirement {
	r := requirement{PINCode: m.pinCode, Policies: m.Policies}
	if len(m.StepUp) == 1 {
		r.MRTD = true
	} else {
		r.StepUp = m.StepUp
	}
	return r
}
