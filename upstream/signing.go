package upstream

import "portvakt/upstream/nin"

// A Signing is what a person is asked to sign.
type Signing struct {
	// Message reaches the eID's app whole and unchanged, or not at all.
	Message Message `json:"message"`
	// Data is signed with the message but not shown. It is in standard Base64, and is empty for a mere approval.
	Data string `json:"data,omitempty"`
}

// A Signer is a method that takes Request.Sign. It gives an Identity only once it
// has seen that the service's signed result, which it puts in the Evidence, holds the message and the data.
type Signer interface {
	// CanSign calls nobody. It fails if the service cannot show all of s, or cannot keep it
	// from everyone but signer, where that is not zero. Its errors can be shown to a client.
	CanSign(s Signing, signer nin.Number) error
}
