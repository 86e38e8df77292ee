package config

import (
	"cmp"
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
	"portvakt/web"
)

// An Upstream is one configured eID service: an entry under "upstreams" in the file.
type Upstream struct {
	Name string
	// Local is set if the service's URL is on loopback and the issuer is not, which suggests a forgotten simulator.
	Local bool
	// Files has an error while one of its certificates or keys cannot be read. Its methods are then disabled.
	Files settings.FileChecks
	// Service is nil if the entry has no known type.
	upstream.Service
}

// A Method is one way to log in: an entry under "methods" in the file.
type Method struct {
	upstream.Method
	ID string
	// Upstream is the name of the upstream that serves it.
	Upstream string
	// Files are those of that upstream. While they have an error, the method must not be called.
	Files settings.FileChecks
	// Label is the operator's name for it in every language, and labels its name in each one. At most one is set.
	Label  string
	labels map[string]string
	Logo   logo.Inline
	// ACR is the acr of each level that has one.
	ACR map[upstream.Level]string
	// Hidden keeps it out of the choice of method, unless a request asks for it.
	Hidden bool
	// Fallbacks are tried in order while its own service is down.
	Fallbacks []*Method
}

// LabelIn returns the operator's name for m in a language of the pages, or else in English. It is "" if there is none.
func (m *Method) LabelIn(language string) string {
	return cmp.Or(m.labels[language], m.labels["en"], m.Label)
}

// LowestLevelFor returns the lowest level of m whose acr is among wanted. It reports false if there is none.
func (m *Method) LowestLevelFor(wanted []string) (upstream.Level, bool) {
	for _, level := range slices.Sorted(maps.Keys(m.ACR)) {
		if slices.Contains(wanted, m.ACR[level]) {
			return level, true
		}
	}
	return upstream.NoLevel, false
}

// ACRAt returns the acr for a login that reached level. That is the acr of the highest level up to the one reached,
// counting only the values in required if there are any. ok reports whether the login is good enough for both the
// method and required.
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
	reachedMinimum := len(m.Levels) == 0 || m.Levels[0] <= level
	return "", len(required) == 0 && reachedMinimum
}

// UsableMethods returns those method ids that client may still use. Since a login began, the operator may have removed a
// method from the client or from the configuration.
func (c *Config) UsableMethods(client *clients.Client, ids []string) []string {
	return slices.DeleteFunc(slices.Clone(ids), func(id string) bool {
		return c.Methods[id] == nil || !slices.Contains(client.Methods, id)
	})
}

// ACRValues lists the acr values that a token can have. A client can also request method:<id>, but no token has
// that.
func (c *Config) ACRValues() []string {
	values := []string{}
	for _, method := range c.Methods {
		values = slices.AppendSeq(values, maps.Values(method.ACR))
	}
	slices.Sort(values)
	return slices.Compact(values)
}

var plainName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)

// namedSection returns the section of an upstream or a method, and checks the name that the operator gave it.
func namedSection(parent *settings.Section, name string) *settings.Section {
	if !plainName.MatchString(name) {
		parent.Problem(name, "is no name; use up to 64 letters, digits, dots, hyphens and underscores")
	}
	return parent.Section(name)
}

func (c *Config) readUpstreams(parent *settings.Section, host Host) {
	types := slices.Sorted(maps.Keys(host.Types))
	for _, name := range parent.Keys() {
		s := namedSection(parent, name)
		entry := Upstream{Name: name}
		s.Required("type", "one of: "+strings.Join(types, ", "))
		if open := host.Types[s.Enum("type", "", types...)]; open != nil {
			entry.Service = open(s, upstream.Env{
				URL:     c.UpstreamURL(name),
				Log:     c.Log.With("upstream", name),
				Observe: func(operation string, took time.Duration, failed bool) { host.Observe(name, operation, took, failed) },
			})
			entry.Files = s.TakeFileChecks()
			entry.Local = onLoopback(s.String("url", "")) && c.URL != "" && !onLoopback(c.URL)
		} else {
			s.IgnoreRest()
		}
		c.Upstreams = append(c.Upstreams, entry)
	}
}

// UpstreamPath is followed by an upstream's name in the addresses that belong to it, under the issuer.
const UpstreamPath = "/upstream/"

// UpstreamURL returns the address under which an upstream has its callback and its published documents.
func (c *Config) UpstreamURL(name string) string { return c.URL + UpstreamPath + name }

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
		s := namedSection(parent, id)
		sections[id] = s
		method := &Method{ID: id, Logo: logo.Setting(s, "logo"), Hidden: s.Bool("hidden", false)}
		method.readLabel(s)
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
		method.Method = c.Upstreams[at].Method(s)
		method.Upstream = name
		method.Files = c.Upstreams[at].Files
		method.readACR(s, c.Log)
	}
	for _, id := range parent.Keys() {
		c.readFallbacks(c.Methods[id], sections[id])
	}
}

// readLabel reads the setting label, which is one text, or a text for each language.
func (m *Method) readLabel(s *settings.Section) {
	if !s.IsSection("label") {
		m.Label = s.String("label", "")
		return
	}
	byLanguage := s.Section("label")
	m.labels = map[string]string{}
	for _, language := range byLanguage.Keys() {
		m.labels[language] = byLanguage.String(language, "")
		if !slices.Contains(web.Languages(), language) {
			byLanguage.Problem(language, "is not a language of the pages; use one of: %s", strings.Join(web.Languages(), ", "))
		}
	}
}

// readACR sets the acr of each level: Sweden Connect's uncertified value by default, or what the setting acr gives.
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
		for level, defaultACR := range m.ACR {
			m.ACR[level] = byLevel.String(fmt.Sprintf("loa%d", level), defaultACR)
		}
		m.readFrejaACR(byLevel, log)
	case !s.Has("acr"):
		// Keep the defaults.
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
	// Earlier releases let such a method reach level 3. A configuration from then must still load, so acr.loa3 gets
	// a warning instead of being refused as unknown.
	if m.Brand == upstream.FrejaOrgID && !slices.Contains(m.Levels, upstream.Level3) && byLevel.Has("loa3") {
		log.Warn("acr.loa3 is not used, since an Organisation ID method gives level 3 only with level: PLUS", "method", m.ID)
	}
}
