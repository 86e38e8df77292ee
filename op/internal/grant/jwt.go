package grant

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"maps"
	"strconv"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4/jwt"

	"portvakt/internal/claims"
	"portvakt/internal/cluster"
	"portvakt/internal/keys"
	"portvakt/op/internal/login"
	"portvakt/op/internal/millis"
	"portvakt/storage"
)

// jwtClaims are the protocol claims of an access token for APIs (RFC 9068). Like an opaque token, it is not stored.
// Its jti is the login's id, the generation and a random text, with a dot between each, and so leads to the login's row.
type jwtClaims struct {
	jwt.Claims
	ClientID     string       `json:"client_id"`
	Scope        string       `json:"scope,omitempty"`
	AuthTime     int64        `json:"auth_time"`
	ACR          string       `json:"acr,omitempty"`
	AMR          []string     `json:"amr"`
	Txn          string       `json:"txn"`
	Confirmation confirmation `json:"cnf,omitzero"`
}

// A confirmation names the key that a token is bound to (RFC 9449, section 6.1).
type confirmation struct {
	DPoPKey string `json:"jkt"`
}

// SignAccessToken sets the access token of tokens that are for APIs. It leaves an opaque one as it is.
func (s *Service) SignAccessToken(view *cluster.View, tokens *Tokens) error {
	if len(tokens.audience) == 0 {
		return nil
	}
	access := tokens.audience.narrow(tokens.Access)
	protocol, err := json.Marshal(jwtClaims{
		Claims: jwt.Claims{
			Issuer:   s.Config.Issuer,
			Subject:  tokens.Grant.APISubject,
			Audience: tokens.audience.ids(),
			IssuedAt: jwt.NewNumericDate(time.Now()),
			Expiry:   jwt.NewNumericDate(tokens.AccessExpires.Time()),
			ID:       fmt.Sprintf("%s.%d.%s", tokens.ID(), tokens.payload.generation, rand.Text()),
		},
		ClientID:     tokens.Client.ID,
		Scope:        strings.Join(access.Scopes, " "),
		AuthTime:     tokens.Grant.AuthTime.Time().Unix(),
		ACR:          tokens.Grant.ACR,
		AMR:          []string{tokens.Grant.AMR},
		Txn:          tokens.Txn,
		Confirmation: confirmation{tokens.payload.dpopKey},
	})
	if err != nil {
		return fmt.Errorf("encoding claims: %w", err)
	}
	var protocolSet claims.Set
	if err := json.Unmarshal(protocol, &protocolSet); err != nil {
		return fmt.Errorf("decoding claims: %w", err)
	}
	all := maps.Clone(access.Userinfo)
	maps.Copy(all, protocolSet)
	body, err := json.Marshal(all)
	if err != nil {
		return fmt.Errorf("encoding claims: %w", err)
	}
	algorithm := tokens.Client.AccessTokenSigningAlg(s.Config.Keys.Algorithms)
	tokens.AccessToken, err = view.Keys.SignAs(keys.AccessTokenType, algorithm, body)
	return err
}

// A verifiedJWT is an access token for APIs that we have signed.
type verifiedJWT struct {
	jwtClaims
	all        claims.Set
	loginID    string
	generation uint32
}

// verifyJWT reports whether text is an access token of ours, expired or not.
func (s *Service) verifyJWT(view *cluster.View, text string) (token verifiedJWT, genuine bool) {
	body, _, err := view.Keys.VerifyAs(keys.AccessTokenType, text)
	if err != nil || json.Unmarshal(body, &token.jwtClaims) != nil || json.Unmarshal(body, &token.all) != nil {
		return token, false
	}
	parts := strings.Split(token.ID, ".")
	if token.Issuer != s.Config.Issuer || len(token.Audience) == 0 || len(parts) != 3 {
		return token, false
	}
	generation, err := strconv.ParseUint(parts[1], 10, 32)
	token.loginID = parts[0]
	token.generation = uint32(generation)
	return token, err == nil
}

// findJWT is FindToken for an access token for APIs.
func (s *Service) findJWT(ctx context.Context, view *cluster.View, text string) (*Token, error) {
	signed, genuine := s.verifyJWT(view, text)
	if !genuine {
		return nil, nil
	}
	l, err := s.findRedeemed(ctx, view, signed.loginID)
	if l == nil {
		return nil, err
	}
	t := &Token{
		Login:    l,
		payload:  payload{generation: signed.generation, dpopKey: signed.Confirmation.DPoPKey},
		Expires:  storage.At(signed.Expiry.Time()),
		Audience: signed.Audience,
	}
	apis, allowed := s.allowedAudience(l, signed.Audience)
	t.Active = allowed && t.isCurrentAccessToken() && millis.Now() < t.Expires && s.StillAllowed(l)
	if t.Active {
		t.apiAccess = signed.stillPermitted(l, apis)
	}
	return t, nil
}

// stillPermitted returns the scopes and claims in the token that the present configuration would still put there.
func (v verifiedJWT) stillPermitted(l *login.Login, apis audience) Access {
	// The token's scope lists only the APIs' scopes, so the claims are worked out from the scopes of the login.
	permitted := apis.narrow(accessTo(l, l.Request.Requested.Scopes))
	maps.DeleteFunc(permitted.Userinfo, func(name string, _ json.RawMessage) bool { return v.all[name] == nil })
	inToken := apis.narrow(accessTo(l, strings.Fields(v.Scope)))
	return Access{inToken.Scopes, permitted.Released}
}
