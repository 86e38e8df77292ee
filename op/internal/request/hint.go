package request

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/zitadel/oidc/v3/pkg/oidc"

	"portvakt/internal/claims"
	"portvakt/internal/keys"
	"portvakt/internal/oauth"
)

// ReadHint verifies an id_token_hint. An expired token is accepted, since a hint only says whom the client expects.
// The error wraps both its cause and an *oauth.Error.
func ReadHint(set *keys.Set, issuer, token string) (claims.IDToken, error) {
	hint, err := verifyIDToken(set, issuer, token)
	if err != nil {
		return hint, fmt.Errorf("%w: %w", err, oauth.Errorf(oauth.InvalidRequest, "id_token_hint is refused: %v", err))
	}
	return hint, nil
}

func verifyIDToken(set *keys.Set, issuer, token string) (claims.IDToken, error) {
	token, err := decryptIfJWE(set, token)
	if err != nil {
		return claims.IDToken{}, err
	}
	payload, _, err := set.Verify(token)
	if err != nil {
		return claims.IDToken{}, err
	}
	return claims.ParseIDToken(payload, issuer)
}

// UnverifiedHint returns the claims of an id_token_hint without verifying its signature.
// It returns the zero value if token is not a JWT.
func UnverifiedHint(set *keys.Set, token string) claims.IDToken {
	token, _ = decryptIfJWE(set, token)
	// ParseToken only extracts the payload here. DecodeJSON decodes it, because it limits how deep a stranger's JSON nests.
	payload, err := oidc.ParseToken(token, new(json.RawMessage))
	if err != nil {
		return claims.IDToken{}
	}
	var hint claims.IDToken
	if err := oauth.DecodeJSON(payload, &hint); err != nil {
		return claims.IDToken{}
	}
	return hint
}

// decryptIfJWE returns the plaintext of a JWE, and any other token unchanged.
func decryptIfJWE(set *keys.Set, token string) (string, error) {
	if !isEncrypted(token) {
		return token, nil
	}
	plain, err := set.Decrypt(token)
	return string(plain), err
}

// isEncrypted reports whether token has the five parts of a compact JWE.
func isEncrypted(token string) bool { return strings.Count(token, ".") == 4 }
