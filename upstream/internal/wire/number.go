package wire

import "log/slog"

// LogDroppedNumber notes that a login goes on without the number that the service gave, if err says that it is not valid.
func LogDroppedNumber(log *slog.Logger, err error) {
	if err != nil {
		log.Warn("the person's identity number is left out, since it is not valid", "error", err)
	}
}
