package request

import (
	"encoding/json"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"portvakt/internal/claims"
	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/config"
	"portvakt/internal/keys"
	"portvakt/internal/oauth"
	"portvakt/internal/seal"
	"portvakt/upstream"
)

const fuzzRedirect = "https://shop.example.se/callback"

// fuzzReaders returns a Reader for each kind of client. None has keys to fetch.
func fuzzReaders(f *testing.F) (readers []Reader) {
	cfg := &config.Config{
		Issuer: "https://id.example.se", URL: "https://id.example.se", Log: slog.New(slog.DiscardHandler),
		Database: filepath.Join(f.TempDir(), "op.db"), MasterKeys: []seal.Key{seal.NewKey()},
		Keys: keys.Policy{Algorithms: []string{"ES256"}, RotateEvery: time.Hour},
		Methods: map[string]*config.Method{
			"bankid": {ID: "bankid", ACR: map[upstream.Level]string{upstream.Level3: "loa3"}},
			"idfyed": {ID: "idfyed", Method: upstream.Method{TakesConnect: true}},
			"closed": {ID: "closed", ACR: map[upstream.Level]string{upstream.Level2: "loa2"}},
		},
	}
	replica, err := cluster.Join(f.Context(), cfg, true)
	if err != nil {
		f.Fatal(err)
	}
	f.Cleanup(replica.Close)
	for _, c := range []*clients.Client{{}, {AuthMethod: clients.NoAuth}, {Profile: clients.Swedish}, {Profile: clients.Idfyed}} {
		c.ID = "shop"
		c.RedirectURIs = []string{fuzzRedirect}
		c.GrantTypes = []string{clients.CodeGrant}
		c.Methods = []string{"bankid", "idfyed"}
		c.Scopes = []string{"profile", "nin"}
		c.ConnectAttributes = []string{"acme_a"}
		readers = append(readers, Reader{Config: cfg, Store: replica.Store, Keyring: clients.NewKeyring(cfg.Log), View: replica.View(), Client: c})
	}
	return readers
}

func FuzzAuthorizationRequest(f *testing.F) {
	readers := fuzzReaders(f)
	valid := "client_id=shop&response_type=code&scope=openid+nin&state=s&redirect_uri=" + fuzzRedirect +
		"&code_challenge_method=S256&code_challenge=" + strings.Repeat("a", 43) + "&"
	for i, more := range []string{
		"", "nonce=n&response_mode=form_post&ui_locales=sv&login_hint=900101-2385", "prompt=none&max_age=10", "STATE=t", "nonce=%00", "a=%zz",
		"acr_values=loa3+method:bankid", "acr_values=method:closed", authnProviderParam + "=idfyed", `connect={"acme_a":"1"}`,
		`claims={"id_token":{"acr":{"essential":true,"values":["loa3"]},"nin":{"value":"199001012385"}},"userinfo":{"email":null,"sub":{"value":"a"}}}`,
		userMessageParam + `={"message%23sv":"SGVq","mime_type":"text/markdown"}`,
		"request=eyJhbGciOiJub25lIn0.e30.", "request=a.b.c.d.e", "id_token_hint=eyJhbGciOiJFUzI1NiJ9.e30.AA", "request_uri=urn:ietf:params:oauth:request_uri:a",
	} {
		f.Add(uint8(i), valid+more)
	}
	f.Fuzz(func(t *testing.T, kind uint8, query string) {
		r := readers[int(kind)%len(readers)]
		params, _ := oauth.ParseParams(query)
		req, err := r.FromBrowser(t.Context(), params)
		if req.RedirectURI != fuzzRedirect && (req.RedirectURI != "" || err == nil) {
			t.Fatalf("the answer goes to %q", req.RedirectURI)
		}
		if err == nil {
			checkAccepted(t, r.Client, req)
			return
		}
		oauthErr, ok := oauth.ErrorIn(err)
		if !ok || oauthErr.Status >= 500 || strings.ContainsFunc(oauthErr.Description, func(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }) {
			t.Fatalf("the client cannot be told %q", err)
		}
	})
}

func checkAccepted(t *testing.T, client *clients.Client, req *Request) {
	within := func(got, allowed []string) bool {
		return len(got) > 0 && !slices.ContainsFunc(got, func(item string) bool { return !slices.Contains(allowed, item) })
	}
	forbidden := func(claim string) bool { return !claims.Allowed(claim, client.Scopes) }
	switch {
	case !within(req.Methods, client.Methods):
		t.Fatalf("the methods are %q", req.Methods)
	case !within(req.Requested.Scopes, append([]string{"openid"}, client.Scopes...)) || slices.ContainsFunc(slices.Concat(req.Requested.IDToken, req.Requested.Userinfo), forbidden):
		t.Fatalf("it asks for %+v", req.Requested)
	case len(req.CodeChallenge) != 43 && (req.CodeChallenge != "" || client.IsPublic()):
		t.Fatalf("the challenge is %q", req.CodeChallenge)
	case len(req.Connect) > 0:
		t.Fatalf("a browser set Connect to %q", req.Connect)
	}
	// The client must get these back as it sent them.
	var stored Request
	text, err := json.Marshal(req)
	if err != nil || json.Unmarshal(text, &stored) != nil || stored.Reply != req.Reply || stored.Nonce != req.Nonce {
		t.Fatalf("%+v is stored as %s", req, text)
	}
}
