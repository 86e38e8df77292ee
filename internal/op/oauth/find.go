package oauth

import "errors"

// ErrorIn returns the Error in err, if there is one.
func ErrorIn(err error) (*Error, bool) { return errors.AsType[*Error](err) }
