package login

import (
	"slices"

	"portvakt/internal/claims"
	"portvakt/upstream"
)

// A signature is a login whose order shows a text. Its request keeps Sign until the last attempt
// has ended, since a renewed order, a retry and the audit record each need the text and the data.

// Signs reports whether the person is asked to sign or approve a text.
func (r *Record) Signs() bool { return r.Request.Requested.Signs() }

// PushesToSigner reports whether a method that otherwise shows a QR code sends this login straight to the signer's phone.
func (r *Record) PushesToSigner(m upstream.Method) bool {
	return m.PushesToSigner && r.Request.Sign != nil && r.Request.Lock.Value != ""
}

// textToSign is what the present attempt asks the person to sign, or nil.
// It is in the language that the attempt began in, even if the page's has changed since.
func (r *Record) textToSign() *upstream.Signing { return r.Request.Sign.In(r.Attempt.Language) }

// signingDetail is for the audit record, where it tells a signature from a login without the master key.
func signingDetail(ask claims.RequestedClaims) string {
	switch {
	case slices.Contains(ask.Scopes, claims.SignScope):
		return "signature"
	case ask.Signs():
		return "approval"
	}
	return ""
}
