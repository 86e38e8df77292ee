package request

import (
	"strings"

	"portvakt/internal/claims"
	"portvakt/internal/keys"
	"portvakt/internal/oauth"
)

// ReadHint verifies an id_token_hint. It may have expired: it only says whom the client expects.
func ReadHint(set *keys.Set, issuer, token string) (claims.IDToken, error) {
	if isEncrypted(token) {
		plain, err := set.Decrypt(token)
		if err != nil {
			return claims.IDToken{}, oauth.Errorf(oauth.InvalidRequest, "id_token_hint is refused: %v", err)
		}
		token = string(plain)
	}
	var hint claims.IDToken
	payload, _, err := set.Verify(token)
	if err == nil {
		hint, err = claims.ParseIDToken(payload, issuer)
	}
	if err != nil {
		return hint, oauth.Errorf(oauth.InvalidRequest, "id_token_hint is refused: %v", err)
	}
	return hint, nil
}

func isEncrypted(token string) bool { return strings.Count(token, ".") == 4 }
