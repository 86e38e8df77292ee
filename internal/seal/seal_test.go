package seal

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"strings"
	"testing"
)

// The values come from Python's hmac and hashlib.
func TestHashesNeverChange(t *testing.T) {
	var key Key
	for i := range key {
		key[i] = byte(i)
	}
	if got := hex.EncodeToString(key.MAC("a", "åb")); got != "1557fc86b8b9b0564144a3c2aa07ce80c600e68ceb3156e028833933ee0e7d09" {
		t.Errorf("MAC: %s", got)
	}
	if got := hex.EncodeToString(Hash("a", "åb")); got != "df666e8e4b570d0d00bcb90172926271013fc1a9f4ca2f29ed607a4bf4248601" {
		t.Errorf("Hash: %s", got)
	}
	if bytes.Equal(Hash("a", "b"), Hash("ab", "")) {
		t.Error("text can move between parts")
	}
}

func TestParseKey(t *testing.T) {
	key := Key(bytes.Repeat([]byte{0xfb, 0xff}, 16))
	for _, spelling := range []*base64.Encoding{base64.StdEncoding, base64.RawStdEncoding, base64.URLEncoding, base64.RawURLEncoding} {
		if got, err := ParseKey(spelling.EncodeToString(key[:])); err != nil || got != key {
			t.Errorf("%s: got %x, %v", spelling.EncodeToString(key[:]), got, err)
		}
	}
	for _, text := range []string{"hunter2", key.Base64()[4:], hex.EncodeToString(key[:]), Key{}.Base64(), strings.Repeat("!", 43)} {
		if _, err := ParseKey(text); err == nil || !strings.Contains(err.Error(), "openssl rand") || strings.Contains(err.Error(), text) {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

func TestASecretMatchesOnlyItsOwnHash(t *testing.T) {
	secret := NewSecret()
	if len(secret) != SecretLength || !Matches(Hash(secret), secret) {
		t.Errorf("%s does not match", secret)
	}
	if Matches(Hash(secret), NewSecret()) || Matches(nil, "") {
		t.Error("another secret matches")
	}
}

func TestABoxOpensOnlyWhatItSealedThere(t *testing.T) {
	box, plain := NewKey().Box(), []byte("a person")
	sealed := box.Seal(nil, plain, "here")
	if got, err := box.Open(sealed, "here"); err != nil || !bytes.Equal(got, plain) {
		t.Fatalf("got %q, %v", got, err)
	}
	if bytes.Equal(sealed, box.Seal(nil, plain, "here")) {
		t.Error("a nonce was used twice")
	}
	if _, err := box.Open(sealed, "there"); err == nil {
		t.Error("it opens elsewhere")
	}
	if _, err := NewKey().Box().Open(sealed, "here"); err == nil {
		t.Error("another key opens it")
	}
}
