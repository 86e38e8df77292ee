package operations

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"strconv"

	"portvakt/internal/seal"
	"portvakt/storage"
)

// From release 2, access tokens and cookies hold a date under their MAC, so they would age where the rows do not.
// These move the date and make the MAC again, but only if the old one is right: a change of format or key still fails the test.

// redateToken takes the plain text of the token's login.
func redateToken(token string, login []byte, age storage.Millis) string {
	const idLength, digestLength, factsLength, macLength = 22, 16, 14, 18
	var row struct {
		Family struct {
			Key []byte `json:"key"`
		} `json:"family"`
	}
	id := token[:idLength]
	raw, err := base64.RawURLEncoding.DecodeString(token[idLength:])
	if err != nil || len(raw) != factsLength+macLength || json.Unmarshal(login[digestLength:], &row) != nil {
		return token
	}
	spell := func(facts []byte) string {
		return id + seal.Text(append(bytes.Clone(facts), seal.Key(row.Family.Key).MAC(id, string(facts))[:macLength]...))
	}
	facts := raw[:factsLength]
	if spell(facts) != token {
		return token
	}
	// The expiry is the last six bytes, so adding to the last eight moves nothing else.
	tail := facts[factsLength-8:]
	binary.BigEndian.PutUint64(tail, binary.BigEndian.Uint64(tail)+uint64(age))
	return spell(facts)
}

func redateCookie(name, value string, key []byte, age storage.Millis) string {
	raw, _ := base64.URLEncoding.DecodeString(value)
	parts := bytes.SplitN(raw, []byte("|"), 3)
	seconds, err := strconv.ParseInt(string(parts[0]), 10, 64)
	if err != nil || len(parts) != 3 {
		return value
	}
	spell := func(seconds int64) string {
		mac := hmac.New(sha256.New, key)
		fmt.Fprintf(mac, "%s|%d|%s", name, seconds, parts[1])
		return base64.URLEncoding.EncodeToString(mac.Sum(fmt.Appendf(nil, "%d|%s|", seconds, parts[1])))
	}
	if spell(seconds) != value {
		return value
	}
	return spell(seconds + int64(age)/1000)
}
