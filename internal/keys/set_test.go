package keys

import (
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/go-jose/go-jose/v4"

	"portvakt/internal/seal"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/vault"
	"portvakt/storage"
)

var sealer, _ = vault.Create(seal.NewKey())

// firstKeys is an active and a next key of RS256, ES256, PS256 and encryption, in that order.
var firstKeys = sync.OnceValue(func() []storage.Key {
	plan := &Plan{Policy: Policy{SigningAlgorithms(), month}, Generate: Generator(sealer)}
	if err := plan.Maintain(); err != nil {
		panic(err)
	}
	return plan.Put
})

// sets returns the first keys, and the same after a rotation.
func sets() (before, after *Set) {
	rotated := slices.Clone(firstKeys())
	for i, key := range rotated {
		rotated[i].State = map[string]string{Active: Retired, Next: Active}[key.State]
	}
	return assert.Must(NewSet(firstKeys(), sealer)), assert.Must(NewSet(rotated, sealer))
}

func publishedBy(t *testing.T, s *Set) (set jose.JSONWebKeySet) {
	t.Helper()
	if err := json.Unmarshal(s.JWKS(), &set); err != nil {
		t.Fatal(err)
	}
	return set
}

func TestTokensVerifyOnBothSidesOfARotation(t *testing.T) {
	before, after := sets()
	cached := publishedBy(t, before)
	for a, algorithm := range SigningAlgorithms() {
		for i, signer := range []*Set{before, after} {
			token := assert.Must(signer.Sign(algorithm, []byte("{}")))
			payload, header, err := after.Verify(token)
			if err != nil || string(payload) != "{}" || header.KeyID != firstKeys()[2*a+i].ID || header.Algorithm != algorithm {
				t.Errorf("%s: got %q, %+v, %v", algorithm, payload, header, err)
			}
			if _, err := assert.Must(jose.ParseSignedCompact(token, []jose.SignatureAlgorithm{jose.SignatureAlgorithm(algorithm)})).Verify(cached); err != nil {
				t.Errorf("%s, with a cached JWKS: %v", algorithm, err)
			}
		}
	}
	if _, err := assert.Must(NewSet(firstKeys()[1:2], sealer)).Sign("RS256", nil); err == nil {
		t.Error("a next key signed")
	}
}

func TestTheJWKSHoldsOnlyPublicParts(t *testing.T) {
	_, set := sets()
	var jwks struct{ Keys []map[string]any }
	if err := json.Unmarshal(set.JWKS(), &jwks); err != nil {
		t.Fatal(err)
	}
	var got, want []string
	for _, key := range jwks.Keys {
		got = append(got, key["kid"].(string))
		members := key["use"].(string) + ": " + strings.Join(slices.Sorted(maps.Keys(key)), " ")
		if !slices.Contains([]string{"sig: alg e kid kty n use", "sig: alg crv kid kty use x y", "enc: e kid kty n use"}, members) {
			t.Errorf("a key has %s", members)
		}
	}
	// Active keys come first, and a retired encryption key is left out.
	for _, i := range []int{1, 3, 5, 0, 2, 4, 7} {
		want = append(want, firstKeys()[i].ID)
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestVerifyRefusesWhatWeDidNotSign(t *testing.T) {
	set, _ := sets()
	signedBy := func(key storage.Key, algorithm jose.SignatureAlgorithm, kid string) string {
		private := assert.Must((&Set{verifiers: map[string]jose.JSONWebKey{}}).add(storage.Key{ID: key.ID, Sealed: key.Sealed}, sealer))
		private.KeyID = kid
		signer := assert.Must(jose.NewSigner(jose.SigningKey{Algorithm: algorithm, Key: private}, nil))
		return assert.Must(assert.Must(signer.Sign([]byte("{}"))).CompactSerialize())
	}
	rs, other, enc := firstKeys()[0], firstKeys()[1], firstKeys()[6]
	parts := strings.Split(signedBy(rs, jose.RS256, rs.ID), ".")
	if _, _, err := set.Verify(strings.Join(parts, ".")); err != nil {
		t.Fatal(err)
	}
	for name, token := range map[string]string{
		"nothing":            "",
		"unsigned":           seal.Text([]byte(`{"alg":"none","kid":"`+rs.ID+`"}`)) + "." + parts[1] + ".",
		"another payload":    parts[0] + "." + seal.Text([]byte("[]")) + "." + parts[2],
		"no kid":             signedBy(rs, jose.RS256, ""),
		"another key":        signedBy(other, jose.RS256, rs.ID),
		"another algorithm":  signedBy(rs, jose.PS256, rs.ID),
		"the encryption key": signedBy(enc, jose.RS256, enc.ID),
	} {
		if _, _, err := set.Verify(token); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func TestDecrypt(t *testing.T) {
	before, after := sets()
	jwks, id := publishedBy(t, before), firstKeys()[6].ID
	encrypt := func(to, kid string, alg jose.KeyAlgorithm, enc jose.ContentEncryption, zip jose.CompressionAlgorithm) string {
		recipient := jose.Recipient{Algorithm: alg, Key: jwks.Key(to)[0].Key, KeyID: kid}
		encrypter := assert.Must(jose.NewEncrypter(enc, recipient, &jose.EncrypterOptions{Compression: zip}))
		return assert.Must(assert.Must(encrypter.Encrypt([]byte("request"))).CompactSerialize())
	}
	for i, alg := range DecryptionAlgorithms() {
		for _, enc := range ContentEncryptions() {
			if plain, err := after.Decrypt(encrypt(id, []string{id, ""}[i], alg, enc, jose.NONE)); string(plain) != "request" {
				t.Errorf("%s %s for a retired key: %v", alg, enc, err)
			}
		}
	}
	for name, token := range map[string]string{
		"no JWE":        "a.b.c.d.e",
		"RSA1_5":        encrypt(id, id, jose.RSA1_5, jose.A128GCM, jose.NONE),
		"compressed":    encrypt(id, id, jose.RSA_OAEP, jose.A128GCM, jose.DEFLATE),
		"a signing key": encrypt(firstKeys()[0].ID, "", jose.RSA_OAEP, jose.A128GCM, jose.NONE),
		"another kid":   encrypt(id, "other", jose.RSA_OAEP, jose.A128GCM, jose.NONE),
	} {
		if _, err := before.Decrypt(token); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func TestAKeyMovedToAnotherRowDoesNotOpen(t *testing.T) {
	moved := firstKeys()[0]
	moved.Sealed = firstKeys()[1].Sealed
	if _, err := NewSet([]storage.Key{moved}, sealer); err == nil || !strings.Contains(err.Error(), moved.ID) {
		t.Errorf("got %v", err)
	}
}

// A hint whose key is gone is used unverified, so the wrong typ must not be reported as ErrUnknownKey.
func TestNoTypeOfTokenPassesForAnother(t *testing.T) {
	set, _ := sets()
	withoutKeys := assert.Must(NewSet(nil, sealer))
	types := []TokenType{PlainType, LogoutTokenType, AccessTokenType}
	for _, signedAs := range types {
		token := assert.Must(set.SignAs(signedAs, "ES256", []byte("{}")))
		for _, expected := range types {
			_, _, err := set.VerifyAs(expected, token)
			_, _, errWithoutKeys := withoutKeys.VerifyAs(expected, token)
			if same := signedAs == expected; (err == nil) != same || errors.Is(errWithoutKeys, ErrUnknownKey) != same {
				t.Errorf("%s as %s: got %v, and without its key %v", signedAs, expected, err, errWithoutKeys)
			}
		}
	}
}

func TestARetiredKeyOutlastsItsAccessTokens(t *testing.T) {
	removal := Policy{}.NextChange(storage.Key{State: Retired}, nil)
	lastExpiry := storage.Millis(0).Time().Add(Propagation + MaxAccessTokenLifetime)
	assert.Same(t, "removed after the last token has expired", removal.After(lastExpiry), true)
}
