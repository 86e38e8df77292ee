package login

import (
	"slices"

	"portvakt/internal/claims"
	"portvakt/upstream"
)

// A signature is a login whose order shows a text. Its request has Sign until the last attempt
// has ended, since a renewed order, a retry and the audit record each need the text and the data.

// Signs reports whether the login is a signature or an approval.
func (l *Login) Signs() bool { return l.Request.Ask.Signs() }

// PushesToSigner reports whether a method that otherwise shows a code sends this login straight to the signer's phone.
func (l *Login) PushesToSigner(m upstream.Method) bool {
	return m.PushesToSigner && l.Request.Sign != nil && l.Request.Lock.Value != ""
}

// signing is what the present attempt asks the person to sign, or nil. The page's language may have changed since it began.
func (l *Login) signing() *upstream.Signing { return l.Request.Sign.In(l.Attempt.Language) }

// purpose is the audit record's detail, which tells a signature from a login without the master key.
func (l *Login) purpose() string {
	switch {
	case slices.Contains(l.Request.Ask.Scopes, claims.SignScope):
		return "signature"
	case l.Signs():
		return "approval"
	}
	return ""
}

// handOverSignature moves the signature from the grant to the first tokens, so that no refresh repeats it.
func (l *Login) handOverSignature(first *Tokens) {
	if l.Signs() {
		first.Opens.IDToken = first.Opens.IDToken.WithSignature(l.Grant.Signature)
		l.Grant.Signature = ""
		l.Grant.IDToken.DropSignature()
	}
}
