package wire

import "log/slog"

// LogDroppedNumber logs that a login continues without the identity number that the service gave. err is the error
// from parsing that number. Nothing is logged if it is nil.
func LogDroppedNumber(log *slog.Logger, err error) {
	if err != nil {
		log.Warn("the person's identity number is left out, since it is not valid", "error", err)
	}
}
