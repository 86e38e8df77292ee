package claims

import (
	"encoding/json"
	"maps"
	"slices"
)

// The scopes of the Swedish Signature Extension. SignScope gives the client the signature.
// ApproveScope only tells it that the person signed.
const (
	SignScope    = SwedishScopePrefix + "sign"
	ApproveScope = SwedishScopePrefix + "signApproval"
)

const userSignature = swedishClaim + "userSignature"

// SigningScopes lists the scopes that turn a login into a signature. They are not among Scopes.
func SigningScopes() []string { return []string{SignScope, ApproveScope} }

// IsSigningScope reports whether scope is among SigningScopes.
func IsSigningScope(scope string) bool { return scope == SignScope || scope == ApproveScope }

// Signs reports whether a asks for a signature or an approval.
func (a RequestedClaims) Signs() bool { return slices.ContainsFunc(a.Scopes, IsSigningScope) }

// HasForbiddenSigningScope reports whether a has a signing scope that is not among scopes. Other scopes that a client may not
// have are simply dropped, but dropping this one would turn a signature into an ordinary login.
func (a RequestedClaims) HasForbiddenSigningScope(scopes []string) bool {
	return slices.ContainsFunc(a.Scopes, func(s string) bool { return IsSigningScope(s) && !slices.Contains(scopes, s) })
}

// WithSignature returns a copy of s with the userSignature claim added, unless signature is empty.
func (s Set) WithSignature(signature string) Set {
	signed := Set{}
	maps.Copy(signed, s)
	if signature != "" {
		signed[userSignature], _ = json.Marshal(signature) // a string always encodes
	}
	return signed
}

// DropSignature removes every claim that can hold a signature.
func (s Set) DropSignature() {
	for _, name := range []string{userSignature, swedishClaim + "authnEvidence", "evidence"} {
		delete(s, name)
	}
}
