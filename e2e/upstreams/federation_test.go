package upstreams

import (
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

// startAnchor runs a trust anchor that vouches for the provider at levels 3 and 4, and grants any trust mark. It returns
// the federation's base address.
func (w *world) startAnchor() string {
	key := newECKey()
	public := pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: assert.Must(x509.MarshalPKIXPublicKey(key.Public()))})
	assert.Check(w.t, os.WriteFile(filepath.Join(w.Dir, "anchor.pem"), public, 0o600))
	sign := func(typ jose.ContentType, claims object) string {
		claims["exp"] = time.Now().Add(time.Hour).Unix()
		signer := assert.Must(jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: key}, new(jose.SignerOptions).WithType(typ)))
		return assert.Must(jwt.Signed(signer).Claims(claims).Serialize())
	}
	mux := http.NewServeMux()
	mux.HandleFunc("/tmi-contracts/trust_mark", func(out http.ResponseWriter, r *http.Request) {
		out.Write([]byte(sign("trust-mark+jwt", object{"sub": r.FormValue("sub"), "trust_mark_type": r.FormValue("trust_mark_type")})))
	})
	mux.HandleFunc("/trustanchor/resolve", func(out http.ResponseWriter, r *http.Request) {
		var marks []object
		for _, markType := range []string{"https://id.swedenconnect.se/loa/loa3", "https://id.swedenconnect.se/loa/loa4"} {
			marks = append(marks, object{"trust_mark_type": markType, "trust_mark": sign("trust-mark+jwt", object{"sub": w.issuer, "trust_mark_type": markType})})
		}
		// oidc-provider knows nothing of federations, so its document lacks this member.
		discovery := object{"client_registration_types_supported": []string{"automatic"}}
		document := harness.NewBrowser(w.t).Get(w.issuer + "/.well-known/openid-configuration").Body
		assert.Check(w.t, json.Unmarshal([]byte(document), &discovery))
		out.Write([]byte(sign("resolve-response+jwt", object{
			"iss": r.FormValue("trust_anchor"), "sub": w.issuer, "trust_marks": marks, "metadata": object{"openid_provider": discovery},
		})))
	})
	server := httptest.NewServer(mux)
	w.t.Cleanup(server.Close)
	return server.URL
}

func TestSverigeIDAsTheManualSetsItUp(t *testing.T) {
	w := prepare(t)
	w.writeKeys("client.pem", newECKey())
	w.writeKeys("federation.pem", newECKey())
	replace := strings.NewReplacer("https://op.sandbox.sverigeid.se", "ISSUER", "https://fed.sandbox.swedenconnect.se", w.startAnchor())
	w.configure(replace.Replace(example(t, "services/sverige-id.md", "upstreams")), example(t, "services/sverige-id.md", "methods"), "sverige-id")
	w.Start()

	// The provider registers us from our entity statement, as automatic registration would.
	entity := w.Issuer + "/upstream/sverige-id"
	statement := assert.Must(jwt.ParseSigned(harness.NewBrowser(t).Get(entity+"/.well-known/openid-federation").Body, []jose.SignatureAlgorithm{jose.ES256}))
	var claims struct {
		Keys     jose.JSONWebKeySet `json:"jwks"`
		Marks    []object           `json:"trust_marks"`
		Metadata map[string]object  `json:"metadata"`
	}
	assert.Check(t, statement.UnsafeClaimsWithoutVerification(&claims))
	assert.Check(t, statement.Claims(claims.Keys, &claims))
	assert.Same(t, "our trust marks", len(claims.Marks), 1)
	client := claims.Metadata["openid_relying_party"]
	client["client_id"] = entity
	client["require_signed_request_object"] = true
	client["userinfo_signed_response_alg"] = "RS256"
	w.startProvider(client)
	w.Op("check")

	bankIDSub := w.App(t, harness.ClientID).Login(t, "bankid-direct", "default").Claims["sub"]
	for _, level := range []string{"3", "4"} {
		request, page := w.begin(harness.NewBrowser(t), "sverige-id")
		token := request.Finish(t, page.Click("#approve", "acr", loa+level)).Claims
		assert.Same(t, "the token", []any{token["sub"], token["acr"], token["amr"]}, []any{bankIDSub, ourLoa + level, []any{"sverige-id"}})
	}
	_, page := w.begin(harness.NewBrowser(t), "sverige-id", "claims", `{"id_token":{"acr":{"essential":true,"value":"`+ourLoa+`4"}}}`)
	page.Click("#approve", "acr", loa+"3").Expect("failure/level_too_low")
}
