package signicat

import (
	"net/url"
	"strings"

	"portvakt/internal/settings"
	"portvakt/upstream"
	"portvakt/upstream/internal/bankidapp"
)

// The values of a method's flow setting. The first two are also the values of flow in Signicat's API. There, phone
// is a headless session and phone_redirect is a redirect session.
const (
	flowHeadless      = "headless"
	flowRedirect      = "redirect"
	flowPhone         = "phone"
	flowPhoneRedirect = "phone_redirect"
)

// A method is one way to log in through Signicat. A poller or a redirector wraps it, depending on its flow.
type method struct {
	*service
	provider string
	traits   traits
	flow     string
	// level, if set, is the lowest level that a login must have.
	level upstream.Level
	// byNativeID says that the person key is made from the eID's native id, and not from Signicat's hash of it
	// (sub_from: eid).
	byNativeID bool
	// parameters holds the additionalParameters that are the same for every login.
	parameters  parameters
	intention   upstream.Message
	attributes  []string
	checkDevice bool
}

func (m *method) isPhone() bool { return m.flow == flowPhone || m.flow == flowPhoneRedirect }

func (m *method) isPolled() bool { return m.flow == flowHeadless || m.flow == flowPhone }

// Method reads one entry of methods:.
func (s *service) Method(section *settings.Section) upstream.Method {
	m := &method{service: s}
	m.readFlow(section)
	m.readBankID(section)
	m.readAttributes(section)
	m.readLevel(section)
	m.readSubFrom(section)
	s.methods = append(s.methods, m)

	described := upstream.Method{
		Brand: m.traits.brand, Levels: []upstream.Level{max(m.level, m.traits.fixedLevel)},
		EIDAS: m.provider != swedishBankID, HashedUserID: !m.byNativeID, CommonKey: m.byNativeID || m.provider == swedishBankID,
	}
	if m.checkDevice {
		described.Demands = append(described.Demands, upstream.Demand{Setting: "check_device_address"})
	}
	if m.isPhone() {
		initiator := strings.ToLower(m.parameters.PhoneInitiator)
		described.Demands = append(described.Demands, upstream.Demand{Setting: "phone_initiator", Allows: []string{initiator}})
	}
	switch {
	case m.isPhone():
		described.Variant = upstream.PhoneCall
		described.IdentifyBy = upstream.ByNumber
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

// readBankID reads the settings that apply only to Swedish BankID.
func (m *method) readBankID(section *settings.Section) {
	// onlyWith records a problem for each of keys that is set, if the method has another provider or the wrong flow.
	// An invalid flow is empty and has its own problem, so it does not count as the wrong one.
	onlyWith := func(flowFits bool, with string, keys ...string) {
		wrongFlow := !flowFits && m.flow != ""
		for _, key := range keys {
			if section.Has(key) && (m.provider != swedishBankID || wrongFlow) {
				section.Problem(key, "works only with provider: sbid%s; remove it", with)
			}
		}
	}
	onlyWith(true, "", "intention_text", "intention_format")
	onlyWith(m.flow == flowRedirect, " and flow: redirect", "initial_flow", "app_redirect")
	onlyWith(m.flow == flowHeadless, " and flow: headless", "check_device_address")
	onlyWith(m.isPhone(), " and flow: phone or phone_redirect", "phone_initiator")

	m.checkDevice = section.Bool("check_device_address", false)
	m.intention = bankidapp.ReadIntention(section)
	m.parameters.InitialFlow = strings.ToUpper(section.Enum("initial_flow", "", "detect", "app_launch", "remote_flow"))
	m.parameters.AppRedirect = section.String("app_redirect", "")
	if link, err := url.Parse(m.parameters.AppRedirect); m.parameters.AppRedirect != "" && (err != nil || link.Scheme == "") {
		section.Problem("app_redirect", "is not a link; write it in full, such as myapp://redirect")
	}
	initiator := section.Enum("phone_initiator", "user", "user", "operator")
	if m.isPhone() {
		m.parameters.AuthType = "PHONE"
		m.parameters.PhoneInitiator = strings.ToUpper(initiator)
	}
}
