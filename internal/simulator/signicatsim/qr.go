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

// frame is the text of BankID's animated QR code at one second of an order.
func frame(token, secret string, second int) string {
	h := hmac.New(sha256.New, []byte(secret))
	h.Write([]byte(strconv.Itoa(second)))
	return fmt.Sprintf("bankid.%s.%d.%x", token, second, h.Sum(nil))
}

// parseFrame returns an empty token for text that is no frame.
func parseFrame(text string) (token string, second int) {
	parts := strings.Split(text, ".")
	if len(parts) != 4 || parts[0] != "bankid" {
		return "", 0
	}
	second, _ = strconv.Atoi(parts[2]) // checkFrame refuses what is no number.
	return parts[1], second
}

func (n *session) second(now time.Time) int { return int(now.Sub(n.created) / time.Second) }

func (n *session) qrData(now time.Time) string {
	if n.qrToken == "" {
		return ""
	}
	return frame(n.qrToken, n.qrSecret, n.second(now))
}

func (n *session) checkFrame(text string, now time.Time, tolerance int) error {
	_, second := parseFrame(text)
	if text != frame(n.qrToken, n.qrSecret, second) {
		return errors.New("the QR code is not genuine")
	}
	if age := n.second(now) - second; age > tolerance {
		return fmt.Errorf("the QR code is stale: %d seconds old, where %d are allowed", age, tolerance)
	}
	return nil
}
