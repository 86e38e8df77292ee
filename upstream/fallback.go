package upstream

import "errors"

// ErrNoOrder is within the Failure of a start that is known to have made no order, and so has reached
// nobody's phone: the request was never sent, or the service turned it away unread.
var ErrNoOrder = errors.New("no order was made")

// A Demand is a setting that narrows which approvals a method accepts. Whatever stands in for the method must make it too.
type Demand struct {
	// Setting is spelt alike by every service that has it.
	Setting string
	// Allows lists what passes, and is empty for a setting that is on or off. A value that ends in * is a prefix.
	Allows []string
	// Unwritten marks a default, which is asked of no fallback but can meet another method's demand.
	Unwritten bool
}
