package clients

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/go-jose/go-jose/v4"

	"portvakt/internal/testonly/assert"
)

func TestKeysAsLibrariesWriteThem(t *testing.T) {
	n, point := rsaKey().N.Bytes(), assert.Must(ecKey().PublicKey.Bytes())
	padded, standard := base64.URLEncoding.EncodeToString, base64.StdEncoding.EncodeToString
	withRSA := func(n, more string) string { return fmt.Sprintf(`{"kty":"RSA","e":"AQAB","n":%q%s}`, n, more) }
	withEC := func(x []byte) string {
		return fmt.Sprintf(`{"kty":"EC","crv":"P-256","x":%q,"y":%q}`, padded(x), padded(point[33:]))
	}
	for key, want := range map[string]string{
		withRSA(padded(n), ""):                    "",
		withRSA(standard(n)+"\n", ""):             "",
		withRSA(padded(n), `,"x5t":"AB:CD"`):      "",
		withEC(point[1:33]):                       "",
		withEC(append([]byte{0}, point[1:33]...)): "",
		withRSA(padded(n[:128]), ""):              "key 1 has only 1024 bits",
		withRSA("not*base64", ""):                 "member n that is not Base64",
		`{"kty":"RSA","e":"AQAB"}`:                "missing n/e",
		withEC(point[33:]):                        "curve",
	} {
		c := &Client{JWKS: []byte(`{"keys":[` + key + `]}`)}
		token := sign(rsaKey(), jose.RS256, "")
		if strings.Contains(key, "P-256") {
			token = sign(ecKey(), jose.ES256, "")
		}
		_, err := newKeyring().Verify(t.Context(), c, token, "")
		if (err == nil) != (want == "") || !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %q", key, err, want)
		}
	}
}

func TestAKeyThatIsReplacedWithoutANewKIDIsFetched(t *testing.T) {
	for _, kid := range []string{"", "same"} {
		synctest.Test(t, func(t *testing.T) {
			k, s, c := newKeyring(), &fakeJWKSServer{}, &Client{ID: "shop", JWKSURI: "https://shop.example.se/jwks"}
			k.http.Transport = s
			verifies := func(key *ecdsa.PrivateKey) bool {
				_, err := k.Verify(t.Context(), c, sign(key, jose.ES256, kid), "")
				return err == nil
			}
			s.jwks.Store(jwks(ecKey().Public(), kid, ""))
			assert.Same(t, "the first key", verifies(ecKey()), true)
			next := assert.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
			s.jwks.Store(jwks(next.Public(), kid, ""))
			time.Sleep(minFetchInterval)
			assert.Same(t, "the next key", verifies(next), true)
			assert.Same(t, "the first key, afterwards", verifies(ecKey()), false)
			assert.Same(t, "fetches", s.fetches.Load(), 2)
		})
	}
}
