package upstream

import "errors"

// AfterCompletion marks the Failure in err as Completed, and returns err. Pass it the error
// from checking a result that the service calls successful. Any other error, and nil, is unchanged.
func AfterCompletion(err error) error {
	if failure, ok := errors.AsType[*Failure](err); ok {
		failure.Completed = true
	}
	return err
}
