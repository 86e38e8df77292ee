package oidc

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/go-jose/go-jose/v4"

	"portvakt/internal/certfile"
	"portvakt/upstream/oidc/internal/jwt"
	"portvakt/upstream/oidc/internal/remote"
)

// providerKeys are the keys that the provider signs with. The type is an oidc.KeySet.
type providerKeys struct {
	// pinned is set if the operator has named the keys, in provider_keys. No others are then fetched or trusted.
	pinned  *certfile.Keys
	fetched *remote.Cache[[]jose.JSONWebKey]
}

func (k *providerKeys) current(ctx context.Context) ([]jose.JSONWebKey, error) {
	if k.pinned != nil {
		return k.pinned.Current(), nil
	}
	return k.fetched.Get(ctx)
}

func (k *providerKeys) refresh(ctx context.Context) ([]jose.JSONWebKey, error) {
	if k.pinned != nil {
		return k.pinned.Current(), nil
	}
	return k.fetched.Refresh(ctx)
}

// VerifySignature returns the payload of a token that the provider has signed. If no known key fits, the provider may
// just have changed keys, so they are fetched again. Tokens come only from the provider's own endpoints, so nobody else
// can make us fetch.
func (k *providerKeys) VerifySignature(ctx context.Context, signed *jose.JSONWebSignature) ([]byte, error) {
	keys, err := k.current(ctx)
	if err != nil {
		return nil, err
	}
	if payload, err := jwt.Verify(signed, keys); err == nil {
		return payload, nil
	}
	keys, err = k.refresh(ctx)
	if err != nil {
		return nil, err
	}
	return jwt.Verify(signed, keys)
}

func (s *service) fetchKeys(ctx context.Context) (keys []jose.JSONWebKey, expires time.Time, err error) {
	document, err := s.fetchKeySet(ctx)
	if err != nil {
		return nil, expires, err
	}
	keys, err = jwt.ParseKeySet(document)
	if err != nil {
		return nil, expires, fmt.Errorf("the provider's key set: %w", err)
	}
	return keys, expires, nil
}

func (s *service) fetchKeySet(ctx context.Context) ([]byte, error) {
	provider, err := s.metadata.Get(ctx)
	switch {
	case err != nil:
		return nil, err
	case provider.JWKS != nil:
		// The keys are part of the metadata, so new keys need new metadata.
		provider, err = s.metadata.Refresh(ctx)
		if err != nil {
			return nil, err
		}
		return provider.JWKS, nil
	case provider.JWKSURI != "":
		return s.remote.Get(ctx, "jwks", provider.JWKSURI)
	}
	return nil, errors.New("the provider's metadata has neither jwks_uri nor jwks; put its keys in a file, and set provider_keys")
}
