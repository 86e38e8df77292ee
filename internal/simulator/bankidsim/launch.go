package bankidsim

import (
	"crypto/hmac"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"time"

	"portvakt/internal/simulator/control"
)

const defaultQRSeconds = 5

func (o *order) age(now time.Time) int { return int(now.Sub(o.created) / time.Second) }

// frame is the text of the animated QR code at one second of the order.
func (o *order) frame(second int) string {
	mac := hmac.New(sha256.New, []byte(o.QRStartSecret))
	mac.Write([]byte(strconv.Itoa(second)))
	return fmt.Sprintf("bankid.%s.%d.%x", o.QRStartToken, second, mac.Sum(nil))
}

// checkFrame runs on text in which keyFor has found four parts.
func (o *order) checkFrame(text string, now time.Time, tolerance int) error {
	second, _ := strconv.Atoi(strings.Split(text, ".")[2]) // What is no number matches no frame.
	switch age := o.age(now) - second; {
	case second < 0 || text != o.frame(second):
		return errors.New("the QR code is not genuine")
	case age > tolerance:
		return fmt.Errorf("the QR code is stale: %d seconds old, where %d are allowed", age, tolerance)
	case age < -1:
		return fmt.Errorf("the QR code is %d seconds early", -age)
	}
	return nil
}

// keyFor returns the ledger's key for the order that an action selects.
func keyFor(a control.Action) string {
	if parts := strings.Split(a.QR, "."); len(parts) == 4 && parts[0] == "bankid" {
		return byQR + parts[1]
	}
	base, query, _ := strings.Cut(a.Link, "?")
	if params, err := url.ParseQuery(query); err == nil && (base == "bankid:///" || base == "https://app.bankid.com/") {
		return byAutoStart + params.Get("autostarttoken")
	}
	return a.ID
}
