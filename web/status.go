package web

import (
	"encoding/json"
	"fmt"
	"html/template"
	"net/http"
	"slices"

	"portvakt/upstream"
)

const (
	jsonType = "application/json"
	// warnSeconds is how long before the time runs out the page warns of it. WCAG requires
	// 20 seconds to react, and the rest lets a screen reader finish reading the warning.
	warnSeconds = 40
)

// The modes are the ways in which an order reaches the eID's app: by QR code, app link or push notification.
const (
	modeQR   = "qr"
	modeApp  = "app"
	modePush = "push"
)

// stageUnavailable takes the place of an order's stage while its service does not answer.
const stageUnavailable upstream.Stage = "unavailable"

// A status is the part of a WaitPage that changes. The template renders it, and wait.js
// gets the same struct as JSON, so the two cannot disagree. wait.js describes the fields.
type status struct {
	State    string         `json:"state"`
	Mode     string         `json:"mode"`
	Stage    upstream.Stage `json:"stage"`
	Message  string         `json:"message"`
	AppLink  template.URL   `json:"appLink,omitempty"`
	Spent    bool           `json:"spent,omitempty"`
	TimeLeft string         `json:"timeLeft,omitempty"`
	Warning  string         `json:"warning,omitempty"`
	// code is the QR code, or zero if there is none to show.
	code bitmap
}

// QR returns the QR code as a PNG in a data: URL, or "" if there is none.
// The image is black on white and includes the quiet zone, so that no theme can invert or crop it.
func (s *status) QR() template.URL {
	if s.code.size == 0 {
		return ""
	}
	return template.URL(s.code.appendDataURL(nil))
}

// statusOf works out what the waiting page shows now.
func statusOf(page WaitPage, loc localizer, renderer *qrRenderer) (*status, error) {
	s := &status{State: "pending", Mode: modeOf(page), Stage: page.Stage}
	if !slices.Contains(upstream.Stages(), s.Stage) {
		s.Stage = upstream.Waiting
	}
	if page.Unreachable {
		s.Stage = stageUnavailable
	}
	var err error
	s.Message, err = loc.T("stage", s.messageKey(page))
	if err != nil {
		return nil, err
	}
	if s.Stage != upstream.Waiting {
		return s, nil
	}
	s.Spent = page.LinkSpent && s.Mode == modeApp
	if page.SameDevice && !s.Spent {
		s.AppLink = safeLink(page.AppLink)
	}
	if s.Mode == modePush {
		return s, nil
	}
	if left := page.SecondsLeft; left > 0 {
		s.TimeLeft = fmt.Sprintf("%d:%02d", left/60, left%60)
		if left <= warnSeconds {
			s.Warning, err = loc.T("wait.warning")
			if err != nil {
				return nil, err
			}
		}
	}
	if s.Mode == modeQR && page.QR != "" && !page.Paused {
		s.code, err = renderer.render(page.QR)
	}
	return s, err
}

func modeOf(page WaitPage) string {
	switch {
	case page.Pushed:
		return modePush
	case page.SameDevice:
		return modeApp
	}
	return modeQR
}

// messageKey returns the key of the status message, without its "stage." prefix.
func (s *status) messageKey(page WaitPage) string {
	switch {
	case page.Paused:
		return "paused"
	case s.Stage == upstream.Waiting && s.Mode == modePush && page.Typed.Value == "":
		// The application said whom to reach, so the person has no details to check.
		return "waiting.push.untyped"
	case s.Stage == upstream.Waiting:
		return "waiting." + s.Mode
	case s.Stage == upstream.Searching && s.Mode == modeApp && page.Platform == upstream.Computer:
		return "searching.computer"
	}
	return string(s.Stage)
}

// RenderStatus answers the script's poll while the order is pending.
// If it returns an error, it has written nothing.
func (s *Site) RenderStatus(w http.ResponseWriter, page WaitPage) error {
	v, err := s.view(page)
	if err != nil {
		return err
	}
	body, err := json.Marshal(v.Status)
	if err != nil {
		return fmt.Errorf("encoding the status: %w", err)
	}
	if code := v.Status.code; code.size > 0 {
		// The image is most of the response and needs no JSON escaping, so it is appended as the member "qr" in a pooled
		// buffer. Passing it through json.Marshal makes copies that come to a third of all that a poll allocates.
		buffer, _ := s.buffers.Get().(*[]byte)
		defer s.buffers.Put(buffer)
		withoutClosingBrace := body[:len(body)-1]
		body = append((*buffer)[:0], withoutClosingBrace...)
		body = append(body, `,"qr":"`...)
		body = code.appendDataURL(body)
		body = append(body, `"}`...)
		*buffer = body
	}
	writeResponse(w, http.StatusOK, jsonType, body)
	return nil
}

// RenderReload tells the script to stop polling and go to the login's page.
func (s *Site) RenderReload(w http.ResponseWriter) {
	writeResponse(w, http.StatusOK, jsonType, []byte(`{"state":"reload"}`))
}
