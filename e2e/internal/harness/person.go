package harness

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"image/png"
	"strings"

	"github.com/makiuchi-d/gozxing"
	"github.com/makiuchi-d/gozxing/qrcode"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/people"
	"portvakt/internal/testonly/assert"
)

// Approve does what a test person would, and returns the page where that ends:
// the application, if all goes well. If person is "", the simulator picks the first who can use the method.
func (w *World) Approve(t T, page *Page, person string) *Page {
	t.Helper()
	for {
		switch {
		case page.Kind() == "post":
			page = page.Click("form#onward")
		case page.Kind() == "choose" && page.Find("[data-method]").Length() == 1:
			page = page.Click("[data-method]")
		case page.Kind() == "identify" && !page.Has("#fault"):
			page = page.Click("#submit-identifier", "identifier", identifierOf(t, page, person))
		case page.Kind() == "wait":
			action := w.OrderOf(t, page)
			action.Do, action.Person = control.Approve, person
			_, err := w.Sim.Control.Act(context.Background(), action)
			assert.Check(t, err)
			page = page.Await()
		case page.Has("form#login") && person != "":
			page = page.Click("#approve", "person", person)
		case page.Has("form#login"):
			page = page.Click("#approve")
		case page.Has("form#response"):
			page = page.Click("form#response")
		default:
			return page
		}
	}
}

// identifierOf returns what a test person types on the page that asks who they are.
func identifierOf(t T, page *Page, key string) string {
	t.Helper()
	person, err := people.All().Find(cmp.Or(key, "default"))
	assert.Check(t, err)
	switch page.Find("#identifier").AttrOr("inputmode", "") {
	case "email":
		return person.Emails[0]
	case "tel":
		return person.Phone
	}
	return person.Number
}

// OrderOf returns an action that selects the order that a waiting page shows, by its QR code or its app link.
// An order that is pushed to the person's app has neither, so the action then selects the newest order.
func (w *World) OrderOf(t T, page *Page) (action control.Action) {
	t.Helper()
	page.Expect("wait")
	if page.Find("main").AttrOr("data-mode", "") == "push" {
		return control.Action{Newest: true}
	}
	Eventually(t, "a QR code or an app link", func() bool {
		action.Link = page.Find("#app-link").AttrOr("href", "")
		if action.Link != "" {
			return true
		}
		if image := page.Find("#qr").AttrOr("src", ""); image != "" {
			action.QR = decodeQR(t, image)
			return true
		}
		page = page.Reload().Expect("wait")
		return false
	})
	return action
}

func decodeQR(t T, dataURL string) string {
	t.Helper()
	_, encoded, _ := strings.Cut(dataURL, ",")
	file, err := base64.StdEncoding.DecodeString(encoded)
	assert.Check(t, err)
	image, err := png.Decode(bytes.NewReader(file))
	assert.Check(t, err)
	bitmap, err := gozxing.NewBinaryBitmapFromImage(image)
	assert.Check(t, err)
	hints := map[gozxing.DecodeHintType]any{gozxing.DecodeHintType_PURE_BARCODE: true}
	result, err := qrcode.NewQRCodeReader().Decode(bitmap, hints)
	assert.Check(t, err)
	return result.GetText()
}
