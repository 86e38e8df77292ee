package config

import (
	"fmt"
	"log/slog"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"portvakt/internal/clients"
	"portvakt/internal/logo"
	"portvakt/internal/settings"
	"portvakt/upstream"
)

// An Upstream is one entry of upstreams:.
type Upstream struct {
	Name string
	// Local marks a service on this machine behind an issuer that is not, which suggests a forgotten simulator.
	Local bool
	// Service is nil if the entry has no known type.
	upstream.Service
}

// A Method is one entry of methods:.
type Method struct {
	upstream.Method
	ID string
	// Upstream is the name of its entry in upstreams:.
	Upstream string
	Label    string
	Logo     logo.Inline
	// ACR is the acr of each level that has one.
	ACR map[upstream.Level]string
	// Fallbacks take its logins, in order, while its service is down.
	Fallbacks []*Method
}

// Satisfies returns the level whose acr is among wanted, the lowest if several are.
func (m *Method) Satisfies(wanted []string) (upstream.Level, bool) {
	for _, level := range slices.Sorted(maps.Keys(m.ACR)) {
		if slices.Contains(wanted, m.ACR[level]) {
			return level, true
		}
	}
	return upstream.NoLevel, false
}

// ACRAt returns the acr of a login that reached level: the highest, or the highest among required if any is.
// It reports whether the login is good enough for the method and for required.
func (m *Method) ACRAt(level upstream.Level, required []string) (acr string, ok bool) {
	wanted := func(acr string) bool { return len(required) == 0 || slices.Contains(required, acr) }
	if level == upstream.Level3NonResident {
		if own, named := m.ACR[level]; named && wanted(own) {
			return own, true
		}
		level = upstream.Level2
	}
	for _, offered := range slices.Backward(slices.Sorted(maps.Keys(m.ACR))) {
		if offered <= level && offered != upstream.Level3NonResident && wanted(m.ACR[offered]) {
			return m.ACR[offered], true
		}
	}
	return "", len(required) == 0 && (len(m.Levels) == 0 || m.Levels[0] <= level)
}

// Usable returns those of ids that client may use now. The operator can take a method from it, or from the file.
func (c *Config) Usable(client *clients.Client, ids []string) []string {
	return slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return c.Methods[id] == nil || !slices.Contains(client.Methods, id) })
}

// ACRValues lists the values that a token can have. method:<id> is only ever asked for, so it is not among them.
func (c *Config) ACRValues() []string {
	values := []string{}
	for _, method := range c.Methods {
		values = slices.AppendSeq(values, maps.Values(method.ACR))
	}
	slices.Sort(values)
	return slices.Compact(values)
}

var plainName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)

func named(parent *settings.Section, name string) *settings.Section {
	if !plainName.MatchString(name) {
		parent.Problem(name, "is no name; use up to 64 letters, digits, dots, hyphens and underscores")
	}
	return parent.Section(name)
}

func (c *Config) readUpstreams(parent *settings.Section, host Host) {
	types := slices.Sorted(maps.Keys(host.Types))
	for _, name := range parent.Keys() {
		s, entry := named(parent, name), Upstream{Name: name}
		s.Required("type", "one of: "+strings.Join(types, ", "))
		if open := host.Types[s.Enum("type", "", types...)]; open != nil {
			entry.Service = open(s, upstream.Env{
				Log:     c.Log.With("upstream", name),
				Observe: func(operation string, took time.Duration, failed bool) { host.Observe(name, operation, took, failed) },
			})
			entry.Local = onLoopback(s.String("url", "")) && c.URL != "" && !onLoopback(c.URL)
		} else {
			s.IgnoreRest()
		}
		c.Upstreams = append(c.Upstreams, entry)
	}
}

func onLoopback(address string) bool {
	u, err := url.Parse(address)
	return err == nil && settings.IsLoopback(u.Hostname())
}

func (c *Config) readMethods(parent *settings.Section) {
	var names []string
	for _, entry := range c.Upstreams {
		names = append(names, entry.Name)
	}
	c.Methods = map[string]*Method{}
	sections := map[string]*settings.Section{}
	for _, id := range parent.Keys() {
		s := named(parent, id)
		sections[id] = s
		method := &Method{ID: id, Label: s.String("label", ""), Logo: logo.Setting(s, "logo")}
		for other := range c.Methods {
			if strings.EqualFold(other, id) {
				parent.Problem(id, "differs from %q only by letter case; rename one", other)
			}
		}
		c.Methods[id] = method

		name := s.Required("upstream", "the name of an entry under upstreams")
		at := slices.Index(names, name)
		if at < 0 {
			s.Problem("upstream", "there is no upstream %q; %s", name, settings.Suggest(name, names))
		}
		if at < 0 || c.Upstreams[at].Service == nil {
			s.IgnoreRest()
			continue
		}
		method.Method, method.Upstream = c.Upstreams[at].Method(s), name
		method.readACR(s, c.Log)
	}
	for _, id := range parent.Keys() {
		c.readFallbacks(c.Methods[id], sections[id])
	}
}

func (m *Method) readACR(s *settings.Section, log *slog.Logger) {
	m.ACR = map[upstream.Level]string{}
	for _, level := range m.Levels {
		if level != upstream.NoLevel && !m.EIDAS {
			m.ACR[level] = fmt.Sprintf("http://id.swedenconnect.se/loa/1.0/uncertified-loa%d", level)
		}
	}
	switch {
	case s.IsSection("acr"):
		byLevel := s.Section("acr")
		for level, usual := range m.ACR {
			m.ACR[level] = byLevel.String(fmt.Sprintf("loa%d", level), usual)
		}
		m.readFrejaACR(byLevel, log)
	case !s.Has("acr"):
	case len(m.Levels) > 1:
		s.Problem("acr", "this method has several levels; give one value for each, as {loa2: ..., loa3: ...}")
	case len(m.Levels) == 1:
		m.ACR[m.Levels[0]] = s.String("acr", "")
	default:
		m.ACR[upstream.NoLevel] = s.String("acr", "")
	}
	for _, acr := range m.ACR {
		if strings.ContainsAny(acr, " \t\n") || strings.HasPrefix(acr, "method:") || settings.IsSeveralAddresses(acr) {
			s.Problem("acr", "%q cannot be asked for in acr_values; use one URI", acr)
		}
	}
}

func (m *Method) readFrejaACR(byLevel *settings.Section, log *slog.Logger) {
	if m.TellNonResidents != nil && byLevel.Has("loa3_nonresident") {
		m.ACR[upstream.Level3NonResident] = byLevel.String("loa3_nonresident", "")
		m.TellNonResidents()
	}
	// Such a method once reached level 3, and its settings must still open.
	if m.Brand == upstream.FrejaOrgID && !slices.Contains(m.Levels, upstream.Level3) && byLevel.Has("loa3") {
		log.Warn("acr.loa3 is not used, since an Organisation ID method gives level 3 only with level: PLUS", "method", m.ID)
	}
}
