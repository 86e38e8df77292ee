package upstream

import "errors"

// A Collector belongs to a Poller whose service gives the end of an order only once, and limits how
// often it may be asked. Each Poll is then one call to the service, and its caller does the rest:
// among all replicas it polls about every two seconds, never twice within one, and stores what it learns.
type Collector interface {
	// Show calls nobody. It returns what to show now of an order that was last seen at stage.
	Show(state State, stage Stage) (Progress, error)
}

// ErrCollected is within the Failure of a Poll that finds the order gone. An earlier Poll may have taken its result.
var ErrCollected = errors.New("the service no longer has the order")
