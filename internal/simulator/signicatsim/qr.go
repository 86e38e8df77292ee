package signicatsim

import (
	"crypto/hmac"
	"crypto/sha256"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
)

const defaultQRSeconds = 5

// qrText returns the text of BankID's animated QR code when the order is the given number of seconds old.
func qrText(token, secret string, second int) string {
	h := hmac.New(sha256.New, []byte(secret))
	h.Write([]byte(strconv.Itoa(second)))
	return fmt.Sprintf("bankid.%s.%d.%x", token, second, h.Sum(nil))
}

// parseQRText returns the token and the order's age in the text of a QR code. The token is empty if the text is
// not a BankID QR code.
func parseQRText(text string) (token string, second int) {
	parts := strings.Split(text, ".")
	if len(parts) != 4 || parts[0] != "bankid" {
		return "", 0
	}
	second, _ = strconv.Atoi(parts[2]) // If it is not a number, checkQRText refuses the text.
	return parts[1], second
}

// age is the number of whole seconds since the session was created.
func (sess *session) age(now time.Time) int { return int(now.Sub(sess.created) / time.Second) }

func (sess *session) qrData(now time.Time) string {
	if sess.qrToken == "" {
		return ""
	}
	return qrText(sess.qrToken, sess.qrSecret, sess.age(now))
}

// checkQRText returns an error unless text is one of the session's QR codes, and at most tolerance seconds old.
func (sess *session) checkQRText(text string, now time.Time, tolerance int) error {
	_, second := parseQRText(text)
	if text != qrText(sess.qrToken, sess.qrSecret, second) {
		return errors.New("the QR code is not genuine")
	}
	if age := sess.age(now) - second; age > tolerance {
		return fmt.Errorf("the QR code is stale: %d seconds old, where %d are allowed", age, tolerance)
	}
	return nil
}
