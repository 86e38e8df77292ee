package web

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"image/png"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/makiuchi-d/gozxing"
	"github.com/makiuchi-d/gozxing/qrcode"

	"portvakt/upstream"
)

const bankIDFrame = "bankid.67df3917-fa0d-44e5-b327-edcc928297f8.0.dc69358e712458a66a7525beef148ae8526b1c71610eff2c16cdffb4cdac9bf8"

type statusResponse struct {
	status
	QR string `json:"qr"`
}

func pollStatus(t *testing.T, site *Site, page WaitPage) statusResponse {
	t.Helper()
	w := httptest.NewRecorder()
	if err := site.RenderStatus(w, page); err != nil {
		t.Fatal(err)
	}
	contains(t, w.Header().Get("Cache-Control"), "no-store")
	var got statusResponse
	if err := json.Unmarshal(w.Body.Bytes(), &got); err != nil {
		t.Fatal(err)
	}
	return got
}

func TestAnotherDecoderReadsTheQRCode(t *testing.T) {
	site := newSite(t, Options{})
	for _, text := range []string{bankIDFrame, "frejaeid://bindUserToTransaction?transactionReference=" + strings.Repeat("aB%2F", 16)} {
		encoded := strings.TrimPrefix(pollStatus(t, site, WaitPage{QR: text}).QR, "data:image/png;base64,")
		picture, err := png.Decode(base64.NewDecoder(base64.StdEncoding, strings.NewReader(encoded)))
		if err != nil {
			t.Fatal(err)
		}
		bitmap, err := gozxing.NewBinaryBitmapFromImage(picture)
		if err != nil {
			t.Fatal(err)
		}
		result, err := qrcode.NewQRCodeReader().Decode(bitmap, nil)
		if err != nil {
			t.Fatal(err)
		}
		if level := result.GetResultMetadata()[gozxing.ResultMetadataType_ERROR_CORRECTION_LEVEL]; result.GetText() != text || level != "L" {
			t.Errorf("read %q at level %v, want %q at L", result.GetText(), level, text)
		}
		const quietZone = 4 * qrScale
		for i := range quietZone + 1 {
			if grey, _, _, _ := picture.At(i, i).RGBA(); (grey == 0) != (i == quietZone) {
				t.Fatalf("pixel %d is %d, want four white modules and then black", i, grey)
			}
		}
	}
}

func TestStatusShowsOnlyWhatCanBeUsed(t *testing.T) {
	site := newSite(t, Options{})
	const appLink = "bankid:///?autostarttoken=t&redirect=null"
	type shown struct {
		mode              string
		qr, link, warning bool
		timeLeft          string
	}
	for _, test := range []struct {
		page WaitPage
		want shown
	}{
		{WaitPage{SecondsLeft: 125}, shown{mode: "qr", qr: true, timeLeft: "2:05"}},
		{WaitPage{SecondsLeft: 25}, shown{mode: "qr", qr: true, warning: true, timeLeft: "0:25"}},
		{WaitPage{Unreachable: true}, shown{mode: "qr"}},
		{WaitPage{SecondsLeft: 25, Stage: upstream.Approving}, shown{mode: "qr"}},
		{WaitPage{SecondsLeft: 60, SameDevice: true}, shown{mode: "app", link: true, timeLeft: "1:00"}},
		{WaitPage{SecondsLeft: 60, SameDevice: true, LinkSpent: true}, shown{mode: "app", timeLeft: "1:00"}},
		{WaitPage{SecondsLeft: 25, Unreachable: true}, shown{mode: "qr"}},
		{WaitPage{SameDevice: true, Stage: upstream.Searching}, shown{mode: "app"}},
		{WaitPage{SecondsLeft: 25, Pushed: true}, shown{mode: "push"}},
		{WaitPage{Pushed: true, SameDevice: true}, shown{mode: "push", link: true}},
	} {
		test.page.QR, test.page.AppLink = bankIDFrame, appLink
		s := pollStatus(t, site, test.page)
		got := shown{s.Mode, s.QR != "", s.AppLink == appLink, s.Warning != "", s.TimeLeft}
		if got != test.want || s.State != "pending" || s.Message == "" {
			t.Errorf("%+v\n got %+v\nwant %+v", test.page, got, test.want)
		}
	}
}

func TestWaitPageWorksWithoutScript(t *testing.T) {
	site := newSite(t, Options{PhoneURL: "http://localhost/phone"})
	page := WaitPage{Frame: Frame{Address: address}, QR: bankIDFrame}
	contains(t, render(t, site, page), `content="2; url=`+address+`"`, `src="data:image/png;base64,`, `href="http://localhost/phone"`)
	page.Enlarged = true
	contains(t, render(t, site, page), `url=`+address+`?qr=large"`, `<body class="enlarged">`)
	page.SameDevice, page.AppLink = true, "bankid:///?autostarttoken=t"
	contains(t, render(t, site, page), `href="bankid:///?autostarttoken=t"`, "<body>")
}

func TestReload(t *testing.T) {
	w := httptest.NewRecorder()
	newSite(t, Options{}).RenderReload(w)
	if !bytes.Equal(w.Body.Bytes(), []byte(`{"state":"reload"}`)) {
		t.Errorf("got %s", w.Body)
	}
}

func BenchmarkRenderStatus(b *testing.B) {
	site := newSite(b, Options{})
	page := WaitPage{Method: Method{Brand: upstream.BankID}, QR: bankIDFrame, SecondsLeft: 120}
	for b.Loop() {
		if err := site.RenderStatus(httptest.NewRecorder(), page); err != nil {
			b.Fatal(err)
		}
	}
}
