package login

import (
	"bytes"
	"maps"
	"slices"

	"portvakt/internal/claims"
	"portvakt/internal/clients"
	"portvakt/internal/seal"
	"portvakt/storage"
)

// A Grant is what a client learns of a login that succeeded. It is stored under these JSON names.
type Grant struct {
	Subject  string         `json:"sub"`
	AMR      string         `json:"amr"`
	ACR      string         `json:"acr,omitempty"`
	AuthTime storage.Millis `json:"auth_time"`
	claims.Released
	// Signature waits for the first ID token, if the client asked for one.
	Signature string `json:"signature,omitempty"`

	// Chosen is the method that the person chose, if a fallback of it carried the login.
	Chosen string `json:"chosen,omitempty"`
	// SubjectKind and Holder are how the client was registered. A grant from the first release may lack them.
	SubjectKind string `json:"subject_kind,omitempty"`
	Holder      []byte `json:"holder,omitempty"`
}

func (l *Login) newGrant() (grant *Grant, err error) {
	identity := l.Attempt.Identity
	grant = &Grant{AMR: identity.AMR, AuthTime: storage.At(identity.Time), SubjectKind: subjectKind(l.Client), Holder: holders(l.Client)[0]}
	if l.Attempt.Route != "" {
		grant.Chosen = l.Attempt.Method
	}
	grant.Subject, _ = l.subjects(identity)
	grant.ACR, _ = l.Method().ACRAt(identity.Level, l.Request.RequiredACR)
	if slices.Contains(l.Request.Ask.Scopes, claims.SignScope) {
		grant.Signature = identity.Evidence.Signature
	}
	grant.Released, err = l.Request.Ask.Release(claims.Login{Identity: identity, Method: l.Attempt.Method}, l.Client.Profile == clients.Swedish)
	return grant, err
}

func subjectKind(c *clients.Client) string { return c.Subject + " " + c.Sector }

// holders names each credential of a client, the newest first. A public client has none, and is known by its site.
func holders(c *clients.Client) (names [][]byte) {
	for _, secret := range c.Secrets {
		names = append(names, secret.Hash[:8])
	}
	if c.AuthMethod == clients.PrivateKeyJWT {
		return append(names, seal.Hash(string(c.JWKS), c.JWKSURI)[:8])
	}
	if names == nil {
		return [][]byte{seal.Hash(c.Home())[:8]}
	}
	return names
}

// stillGranted reports whether the present configuration would give the client this grant.
func (l *Login) stillGranted() bool {
	g, methods := l.Grant, []string{l.row.Method}
	if l.row.Method == "" {
		// The first release kept the method only in the audit record, which is gone. It was one of these.
		methods = l.Request.Methods
	}
	if g.Chosen != "" && l.service.Config.Carries(l.Client, g.Chosen, l.row.Method) {
		methods = []string{g.Chosen}
	}
	if len(l.service.Config.Usable(l.Client, methods)) < len(methods) || g.SubjectKind != "" && g.SubjectKind != subjectKind(l.Client) {
		return false
	}
	givesACR := func(id string) bool {
		return slices.Contains(slices.Collect(maps.Values(l.service.Config.Methods[id].ACR)), g.ACR)
	}
	return (g.ACR == "" || slices.ContainsFunc(methods, givesACR)) && (!l.hasBrowser() || sameApplication(l.Client, l.Request.RedirectURI, g.Holder))
}

// sameApplication is false if the file has given the client's id to another application:
// one with neither the credential nor the redirect URI that a grant or a session was made for.
func sameApplication(c *clients.Client, redirectURI string, holder []byte) bool {
	if !c.InFile || holder == nil || c.AllowsRedirect(redirectURI) {
		return true
	}
	return slices.ContainsFunc(holders(c), func(name []byte) bool { return bytes.Equal(name, holder) })
}

// An Access is what one token opens: the part of the grant that it was made for, and that its client may still have.
type Access struct {
	Scopes []string
	claims.Released
}

func (l *Login) access(scopes []string) Access {
	granted := l.Request.Ask
	ask := granted.Within(slices.DeleteFunc(slices.Clone(l.Client.Scopes), func(scope string) bool {
		return slices.Contains(granted.Scopes, scope) && !slices.Contains(scopes, scope)
	}))
	if len(ask.Scopes)+len(ask.IDToken)+len(ask.Userinfo) == len(granted.Scopes)+len(granted.IDToken)+len(granted.Userinfo) {
		return Access{ask.Scopes, l.Grant.Released}
	}
	released := ask.Narrow(l.Grant.Released, l.Client.Profile == clients.Swedish)
	// The proof goes with the signing scope, which only the first access token has.
	if granted.Signs() && !ask.Signs() {
		released.Userinfo.DropSignature()
	}
	return Access{ask.Scopes, released}
}
