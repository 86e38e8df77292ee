package upstream

import "portvakt/upstream/nin"

// A Signing is what a person is asked to sign.
type Signing struct {
	// Message is shown in the eID's app in full and unchanged. If that is not possible, the signature is refused.
	Message Message `json:"message"`
	// Data is signed with the message but not shown. It is in standard Base64, and is empty for a mere approval.
	Data string `json:"data,omitempty"`
}

// A Signer is a method that accepts Request.Sign. It returns an Identity only after checking that the service's
// signed result holds the message and the data. It puts that result in the Evidence.
type Signer interface {
	// CanSign fails if the service cannot show all of s. If signer is not zero, it also fails if the service might
	// show s to anyone else. It makes no network call, and its errors can be shown to a client.
	CanSign(s Signing, signer nin.Number) error
}
