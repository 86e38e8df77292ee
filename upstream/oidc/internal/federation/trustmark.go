package federation

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/zitadel/oidc/v3/pkg/oidc"

	"portvakt/upstream/internal/wire"
	"portvakt/upstream/oidc/internal/jwt"
	"portvakt/upstream/oidc/internal/remote"
)

// A trustMark is one member of the claim trust_marks.
type trustMark struct {
	Type  string `json:"trust_mark_type"`
	Token string `json:"trust_mark"`
}

// check fails unless the mark is of its stated type, is about holder, and has not expired. It does not verify the
// mark's signature. expires is zero for a mark that never expires.
func (m trustMark) check(holder string) (expires time.Time, err error) {
	signed, err := jwt.Parse(m.Token)
	if err != nil {
		return expires, err
	}
	var claims struct {
		Subject string    `json:"sub"`
		Type    string    `json:"trust_mark_type"`
		Expires oidc.Time `json:"exp"`
	}
	if err := wire.DecodeJSON(signed.UnsafePayloadWithoutVerification(), &claims); err != nil {
		return expires, err
	}
	expires = claims.Expires.AsTime()
	switch {
	case claims.Type == "" || claims.Type != m.Type:
		return expires, errors.New("its trust_mark_type is not the one that it is listed under")
	case claims.Subject != holder:
		return expires, errors.New("it was issued to another entity")
	case !expires.IsZero() && expires.Before(time.Now()):
		return expires, errors.New("it has expired")
	}
	return expires, nil
}

// fetchOwnMark returns a function that gets one of our own trust marks from its issuer.
func (e *Entity) fetchOwnMark(endpoint, markType string) remote.Fetch[trustMark] {
	query := url.Values{"trust_mark_type": {markType}, "sub": {e.ID}}
	return func(ctx context.Context) (mark trustMark, expires time.Time, err error) {
		body, err := e.client.Get(ctx, "trust_mark", endpoint+"?"+query.Encode())
		if err == nil {
			mark = trustMark{Type: markType, Token: strings.TrimSpace(string(body))}
			expires, err = mark.check(e.ID)
		}
		if err != nil {
			return mark, expires, fmt.Errorf("the trust mark %s: %w", markType, err)
		}
		return mark, expires, nil
	}
}

// ownTrustMarks returns those of our trust marks that can be had now, and an error for the others.
func (e *Entity) ownTrustMarks(ctx context.Context) (marks []trustMark, missing error) {
	for _, cache := range e.ownMarks {
		mark, err := cache.Get(ctx)
		if err != nil {
			missing = errors.Join(missing, err)
			continue
		}
		marks = append(marks, mark)
	}
	return marks, missing
}

// CheckTrustMarks fails if one of our own trust marks cannot be had.
func (e *Entity) CheckTrustMarks(ctx context.Context) error {
	_, missing := e.ownTrustMarks(ctx)
	return missing
}
