package request

import (
	"encoding/base64"
	"fmt"
	"strings"

	"portvakt/internal/claims"
	"portvakt/internal/keys"
	"portvakt/internal/oauth"
)

// ReadHint verifies an id_token_hint. It may have expired: it only says whom the client expects.
func ReadHint(set *keys.Set, issuer, token string) (hint claims.IDToken, err error) {
	var payload []byte
	if token, err = decrypted(set, token); err == nil {
		payload, _, err = set.Verify(token)
	}
	if err == nil {
		hint, err = claims.ParseIDToken(payload, issuer)
	}
	if err != nil {
		return hint, fmt.Errorf("%w: %w", err, oauth.Errorf(oauth.InvalidRequest, "id_token_hint is refused: %v", err))
	}
	return hint, nil
}

// ClaimedHint is unverified, and zero for what is no JWT.
func ClaimedHint(set *keys.Set, token string) (hint claims.IDToken) {
	token, _ = decrypted(set, token)
	if parts := strings.Split(token, "."); len(parts) == 3 {
		if payload, err := base64.RawURLEncoding.DecodeString(parts[1]); err != nil || oauth.DecodeJSON(payload, &hint) != nil {
			return claims.IDToken{}
		}
	}
	return hint
}

func decrypted(set *keys.Set, token string) (string, error) {
	if !isEncrypted(token) {
		return token, nil
	}
	plain, err := set.Decrypt(token)
	return string(plain), err
}

func isEncrypted(token string) bool { return strings.Count(token, ".") == 4 }
