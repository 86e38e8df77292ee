package upstream

// An IdentifierKind is a way to name a person before they have logged in.
type IdentifierKind string

// The kinds of identifier.
const (
	ByNumber IdentifierKind = "nin"
	ByEmail  IdentifierKind = "email"
	ByPhone  IdentifierKind = "phone"
	ByUPI    IdentifierKind = "upi"
	ByOrgID  IdentifierKind = "org_id"
)

// An Identifier names a person, in canonical spelling. ByNumber is a Swedish number.
type Identifier struct {
	Kind  IdentifierKind `json:"kind"`
	Value string         `json:"value"`
}

// An IdentifierFault is what is wrong with a typed identifier.
type IdentifierFault string

// The faults that a page can explain.
const (
	Missing   IdentifierFault = "missing"
	Malformed IdentifierFault = "malformed"
	// Mistyped is a number of the right shape whose check digit is wrong.
	Mistyped IdentifierFault = "mistyped"
)

func (f IdentifierFault) Error() string { return "the identifier is " + string(f) }
