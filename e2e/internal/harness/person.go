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
// the application, if all goes well. person may be "" for the first who can.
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
// A pushed order shows neither, so that is the newest.
func (w *World) OrderOf(t T, page *Page) (action control.Action) {
	t.Helper()
	if page.Expect("wait").Find("main").AttrOr("data-mode", "") == "push" {
		return control.Action{Newest: true}
	}
	Eventually(t, "a QR code or an app link", func() bool {
		if action.Link = page.Find("#app-link").AttrOr("href", ""); action.Link != "" {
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
	result, err := qrcode.NewQRCodeReader().Decode(bitmap, map[gozxing.DecodeHintType]any{gozxing.DecodeHintType_PURE_BARCODE: true})
	assert.Check(t, err)
	return result.GetText()
}
