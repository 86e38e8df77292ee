// Package nin reads and checks national identity numbers.
package nin

// A Number is a national identity number in its one canonical spelling:
// twelve digits for SE and eleven for NO.
type Number struct {
	// Country is the issuer's ISO 3166 code, in capitals.
	Country string `json:"country"`
	Value   string `json:"value"`
}
