// Package federation makes Portvakt a relying party in an OpenID Federation, such as Sweden Connect's. It serves our
// entity statement, and takes a provider's metadata and trust marks from the trust anchor's resolver. It builds no
// trust chain and applies no metadata policy, since the resolver has done both.
//
// Sweden Connect's rules are drafts. docs/services/sverige-id.md lists what is assumed here.
package federation

import (
	"log/slog"
	"regexp"
	"strings"
	"time"

	"portvakt/internal/certfile"
	"portvakt/internal/settings"
	"portvakt/upstream/internal/wire"
	"portvakt/upstream/oidc/internal/jwt"
	"portvakt/upstream/oidc/internal/remote"
)

// An Entity is this installation as a member of one federation. It is safe for concurrent use.
type Entity struct {
	// ID is our entity identifier, and so our client_id at every provider in the federation.
	ID string

	client *remote.Client
	log    *slog.Logger

	anchor, resolver string
	anchorKeys       *certfile.Keys

	keys           *certfile.Keys
	authorityHints []string
	description    description
	ownMarks       []*remote.Cache[trustMark]
	// statements keeps the last statement for a moment, so that requests for it cost no signature and no call.
	statements *wire.Memo[struct{}, string]
}

// A description is what the federation tells people about us.
type description struct {
	Name         string   `json:"client_name"`
	SwedishName  string   `json:"client_name#sv"`
	EnglishName  string   `json:"client_name#en"`
	LogoURI      string   `json:"logo_uri"`
	ClientURI    string   `json:"client_uri"`
	Contacts     []string `json:"contacts"`
	Organization string   `json:"organization_identifier"`
}

// Read reads the setting federation of an upstream, and records any problems in the section.
func Read(section *settings.Section, id string, client *remote.Client, log *slog.Logger) *Entity {
	e := &Entity{ID: id, client: client, log: log, statements: wire.NewMemo[struct{}, string](time.Second, 1)}

	// Entity identifiers are compared letter by letter, so the anchor's keeps a final slash.
	anchorURL := section.URL("anchor", "the trust anchor, such as https://fed.swedenconnect.se/trustanchor")
	e.anchor = section.String("anchor", "")
	e.resolver = anchorURL + "/resolve"
	if section.Has("resolver") {
		e.resolver = section.URL("resolver", "the trust anchor's resolve endpoint")
	}
	require(section, "anchor_key", "a file with the trust anchor's public key, from the federation's own documents")
	e.anchorKeys = jwt.ReadPublicKeys(section, "anchor_key", log)

	require(section, "key", "a file with the private key that signs your entity statement")
	e.keys = jwt.ReadPrivateKeys(section, "key", log)
	require(section, "authority_hints", "the intermediate that registers you, such as https://fed.swedenconnect.se/im-reg-sc")
	e.authorityHints = section.Strings("authority_hints")
	e.description = readDescription(section)

	if types := section.Strings("trust_marks"); len(types) > 0 || section.Has("trust_mark_endpoint") {
		endpoint := section.URL("trust_mark_endpoint", "the address that issues your trust_marks")
		for _, markType := range types {
			e.ownMarks = append(e.ownMarks, remote.NewCache(log, e.fetchOwnMark(endpoint, markType)))
		}
	}
	return e
}

// require records a problem unless a setting has at least one value.
func require(section *settings.Section, setting, what string) {
	if len(section.Strings(setting)) == 0 {
		section.Problem(setting, "missing; set it to %s", what)
	}
}

var organizationNumber = regexp.MustCompile(`^\d{6}-?\d{4}$`)

func readDescription(section *settings.Section) description {
	names := section.Section("client_name")
	require(section, "contacts", "an e-mail address where the federation can reach you")
	number := section.Required("organization_number", "your Swedish organisation number")
	if !organizationNumber.MatchString(number) {
		section.Problem("organization_number", "is not an organisation number; write its ten digits")
	}
	d := description{
		SwedishName:  names.Required("sv", "your service's name in Swedish"),
		EnglishName:  names.Required("en", "your service's name in English"),
		LogoURI:      readWebAddress(section, "logo_uri", "the address of your logo"),
		ClientURI:    readWebAddress(section, "client_uri", "the address of your service's home page"),
		Contacts:     section.Strings("contacts"),
		Organization: "urn:glue:iso6523:0007:" + strings.ReplaceAll(number, "-", ""),
	}
	d.Name = d.SwedishName
	return d
}

func readWebAddress(section *settings.Section, setting, what string) string {
	address := section.Required(setting, what)
	if _, err := settings.ParseWebURL(address); err != nil {
		section.Problem(setting, "%v", err)
	}
	return address
}
