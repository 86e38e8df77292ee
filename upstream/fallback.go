package upstream

import "errors"

// ErrNoOrder is wrapped in the Failure of a start that is known to have created no order: the request was never
// sent, or the service refused it without acting on it. Nobody's phone has been reached, so it is safe to try a
// fallback method.
var ErrNoOrder = errors.New("no order was made")

// A Demand is a setting that narrows which approvals a method accepts. A fallback for the method must be at least
// as strict about it.
type Demand struct {
	// Setting is the setting's name, which is the same in every service that has it.
	Setting string
	// Allows lists the accepted values, and is empty for a setting that is only on or off. A value that ends in * is a
	// prefix.
	Allows []string
	// Unwritten says that the demand comes from a default, and is not written in the configuration. A fallback need
	// not meet such a demand. When this method is the fallback, the demand still counts towards meeting the other's.
	Unwritten bool
}
