package signicat

import (
	"net/url"
	"strings"

	"portvakt/internal/settings"
	"portvakt/upstream"
	"portvakt/upstream/internal/bankidapp"
)

// The flows that a method can have. The first two are also Signicat's own words.
const (
	flowHeadless      = "headless"
	flowRedirect      = "redirect"
	flowPhone         = "phone"
	flowPhoneRedirect = "phone_redirect"
)

type method struct {
	*service
	provider string
	traits   traits
	flow     string
	// level is the least that a login must prove, if any.
	level upstream.Level
	// byOwnID says that people are keyed by the eID's own id, and not by Signicat's.
	byOwnID bool
	// parameters holds those that are the same for every login.
	parameters  parameters
	intention   upstream.Message
	attributes  []string
	checkDevice bool
}

func (m *method) isPhone() bool { return m.flow == flowPhone || m.flow == flowPhoneRedirect }

func (m *method) isPolled() bool { return m.flow == flowHeadless || m.flow == flowPhone }

func (s *service) Method(section *settings.Section) upstream.Method {
	m := &method{service: s}
	m.readFlow(section)
	m.readBankID(section)
	m.readAttributes(section)
	m.readLevel(section)
	m.readSubFrom(section)
	s.methods = append(s.methods, m)

	described := upstream.Method{
		Brand: m.traits.brand, Levels: []upstream.Level{max(m.level, m.traits.soleLevel)},
		EIDAS: m.provider != swedishBankID, HashedUserID: !m.byOwnID, CommonKey: m.byOwnID || m.provider == swedishBankID,
	}
	if m.checkDevice {
		described.Demands = append(described.Demands, upstream.Demand{Setting: "check_device_address"})
	}
	if m.isPhone() {
		described.Demands = append(described.Demands, upstream.Demand{Setting: "phone_initiator", Allows: []string{strings.ToLower(m.parameters.PhoneInitiator)}})
	}
	switch {
	case m.isPhone():
		described.Variant, described.IdentifyBy = upstream.PhoneCall, upstream.ByNumber
	case m.parameters.InitialFlow == "APP_LAUNCH":
		described.Variant = upstream.ThisDevice
	case m.parameters.InitialFlow == "REMOTE_FLOW":
		described.Variant = upstream.OtherDevice
	}
	if m.isPolled() {
		described.Poller = poller{m}
		described.Display = poller{m}
		described.Timing = timing
		described.QRFromPoll = true
	} else {
		described.Redirector = redirector{m}
		described.Canceller = redirector{m}
	}
	return described
}

func (m *method) readFlow(section *settings.Section) {
	m.provider = strings.ToLower(section.String("provider", swedishBankID))
	m.traits = traitsOf(m.provider)
	if !providerCode.MatchString(m.provider) {
		section.Problem("provider", "is not a provider's code; write one such as sbid, nbid, mitid or ftn")
	}
	m.flow = section.Enum("flow", "", flowHeadless, flowRedirect, flowPhone, flowPhoneRedirect)
	switch {
	case m.provider != swedishBankID:
		if m.flow != "" && m.flow != flowRedirect {
			section.Problem("flow", "only Swedish BankID has this flow; write redirect")
		}
		m.flow = flowRedirect
	case !section.Has("flow"):
		m.flow = flowHeadless
	}
}

func (m *method) readBankID(section *settings.Section) {
	// only faults a key that this method has no use for, unless the flow itself is misspelt.
	only := func(fits bool, with string, keys ...string) {
		for _, key := range keys {
			if section.Has(key) && (m.provider != swedishBankID || !fits && m.flow != "") {
				section.Problem(key, "works only with provider: sbid%s; remove it", with)
			}
		}
	}
	only(true, "", "intention_text", "intention_format")
	only(m.flow == flowRedirect, " and flow: redirect", "initial_flow", "app_redirect")
	only(m.flow == flowHeadless, " and flow: headless", "check_device_address")
	only(m.isPhone(), " and flow: phone or phone_redirect", "phone_initiator")

	m.checkDevice = section.Bool("check_device_address", false)
	m.intention = bankidapp.ReadIntention(section)
	m.parameters.InitialFlow = strings.ToUpper(section.Enum("initial_flow", "", "detect", "app_launch", "remote_flow"))
	m.parameters.AppRedirect = section.String("app_redirect", "")
	if link, err := url.Parse(m.parameters.AppRedirect); m.parameters.AppRedirect != "" && (err != nil || link.Scheme == "") {
		section.Problem("app_redirect", "is not a link; write it in full, such as myapp://redirect")
	}
	if initiator := section.Enum("phone_initiator", "user", "user", "operator"); m.isPhone() {
		m.parameters.AuthType, m.parameters.PhoneInitiator = "PHONE", strings.ToUpper(initiator)
	}
}
