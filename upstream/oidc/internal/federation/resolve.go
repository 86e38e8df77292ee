package federation

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/zitadel/oidc/v3/pkg/oidc"

	"portvakt/upstream/internal/wire"
	"portvakt/upstream/oidc/internal/jwt"
)

const resolveResponseType = "resolve-response+jwt"

// A Provider is what the trust anchor vouches for about an OpenID Provider.
type Provider struct {
	// Metadata has the members of a discovery document, after the federation's policy.
	Metadata json.RawMessage
	// TrustMarks lists the types of the trust marks that it holds.
	TrustMarks []string
	// Expires is when the answer or the first of those marks expires.
	Expires time.Time
}

type resolveResponse struct {
	Issuer   string    `json:"iss"`
	Subject  string    `json:"sub"`
	Expires  oidc.Time `json:"exp"`
	Metadata struct {
		Provider json.RawMessage `json:"openid_provider"`
	} `json:"metadata"`
	TrustMarks []trustMark `json:"trust_marks"`
}

// Resolve asks the trust anchor about the provider with this issuer.
func (e *Entity) Resolve(ctx context.Context, issuer string) (Provider, error) {
	query := url.Values{"sub": {issuer}, "trust_anchor": {e.anchor}}
	body, err := e.client.Get(ctx, "resolve", e.resolver+"?"+query.Encode())
	if err != nil {
		return Provider{}, err
	}
	response, err := e.verifyResponse(string(body), issuer)
	if err != nil {
		return Provider{}, fmt.Errorf("the resolver's answer: %w", err)
	}
	provider := Provider{Metadata: response.Metadata.Provider, Expires: response.Expires.AsTime()}
	for _, mark := range response.TrustMarks {
		// The resolver has checked who issued each mark, and its signature covers the whole list.
		expires, err := mark.check(issuer)
		if err != nil {
			e.log.Warn("a trust mark of the provider is not counted", "error", err)
			continue
		}
		provider.TrustMarks = append(provider.TrustMarks, mark.Type)
		if !expires.IsZero() && expires.Before(provider.Expires) {
			provider.Expires = expires
		}
	}
	return provider, nil
}

func (e *Entity) verifyResponse(token, issuer string) (response resolveResponse, err error) {
	signed, err := jwt.Parse(token)
	if err != nil {
		return response, err
	}
	payload, err := jwt.Verify(signed, e.anchorKeys.Current())
	if err != nil {
		return response, fmt.Errorf("%w; check anchor_key", err)
	}
	if err := wire.DecodeJSON(payload, &response); err != nil {
		return response, err
	}
	// The anchor signs other statements with the same key, and those hold metadata that no policy has been applied to.
	typ, _ := signed.Signatures[0].Protected.ExtraHeaders[jose.HeaderType].(string)
	switch {
	case strings.TrimPrefix(typ, "application/") != resolveResponseType:
		return response, errors.New("its typ is not " + resolveResponseType)
	case response.Issuer != e.anchor:
		return response, errors.New("its iss is not the anchor")
	case response.Subject != issuer:
		return response, errors.New("it is about another provider")
	case !time.Now().Before(response.Expires.AsTime()):
		return response, errors.New("it has expired")
	case response.Metadata.Provider == nil:
		return response, errors.New("it has no metadata for an OpenID Provider")
	}
	return response, nil
}
