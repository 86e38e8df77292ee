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

// age is the number of whole seconds since the order was created.
func (o *order) age(now time.Time) int { return int(now.Sub(o.created) / time.Second) }

// qrText returns the text of the animated QR code when the order is the given number of seconds old.
func (o *order) qrText(second int) string {
	mac := hmac.New(sha256.New, []byte(o.QRStartSecret))
	mac.Write([]byte(strconv.Itoa(second)))
	return fmt.Sprintf("bankid.%s.%d.%x", o.QRStartToken, second, mac.Sum(nil))
}

// checkQRText returns an error unless text is one of the order's QR codes, and at most tolerance seconds old.
// storeKey has already checked that text has four parts.
func (o *order) checkQRText(text string, now time.Time, tolerance int) error {
	second, _ := strconv.Atoi(strings.Split(text, ".")[2]) // If it is not a number, the comparison below fails.
	age := o.age(now) - second
	switch {
	case second < 0 || text != o.qrText(second):
		return errors.New("the QR code is not genuine")
	case age > tolerance:
		return fmt.Errorf("the QR code is stale: %d seconds old, where %d are allowed", age, tolerance)
	case age < -1:
		return fmt.Errorf("the QR code is %d seconds early", -age)
	}
	return nil
}

// storeKey returns the key in Server.orders of the order that an action selects by QR code, app link or ID.
func storeKey(a control.Action) string {
	if parts := strings.Split(a.QR, "."); len(parts) == 4 && parts[0] == "bankid" {
		return byQR + parts[1]
	}
	base, query, _ := strings.Cut(a.Link, "?")
	params, err := url.ParseQuery(query)
	if err == nil && (base == "bankid:///" || base == "https://app.bankid.com/") {
		return byAutoStart + params.Get("autostarttoken")
	}
	return a.ID
}
