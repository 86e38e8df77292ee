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
	// warnSeconds leaves time to hear the warning out, beyond the 20 seconds that WCAG asks for.
	warnSeconds = 40
)

// The ways that an order reaches the app.
const (
	modeQR   = "qr"
	modeApp  = "app"
	modePush = "push"
)

// stageUnavailable takes the place of an order's stage while its service does not answer.
const stageUnavailable upstream.Stage = "unavailable"

// A status is the part of a WaitPage that changes. The template and the script
// show the same one, so they cannot disagree.
type status struct {
	State    string         `json:"state"`
	Mode     string         `json:"mode"`
	Stage    upstream.Stage `json:"stage"`
	Message  string         `json:"message"`
	AppLink  template.URL   `json:"appLink,omitempty"`
	Spent    bool           `json:"spent,omitempty"`
	TimeLeft string         `json:"timeLeft,omitempty"`
	Warning  string         `json:"warning,omitempty"`
	// code is empty if there is none to show.
	code bitmap
}

// QR is a PNG as a data: URL, black on white with its quiet zone, so that no theme can invert or crop it.
func (s *status) QR() template.URL {
	if s.code.size == 0 {
		return ""
	}
	return template.URL(s.code.appendURL(nil))
}

func statusOf(page WaitPage, words wording, painter *qrPainter) (*status, error) {
	s := &status{State: "pending", Mode: modeOf(page), Stage: page.Stage}
	if !slices.Contains(upstream.Stages(), s.Stage) {
		s.Stage = upstream.Waiting
	}
	if page.Unreachable {
		s.Stage = stageUnavailable
	}
	var err error
	if s.Message, err = words.T("stage", s.messageKey(page)); err != nil {
		return nil, err
	}
	if s.Stage != upstream.Waiting {
		return s, nil
	}
	if s.Spent = page.LinkSpent && s.Mode == modeApp; page.SameDevice && !s.Spent {
		s.AppLink = link(page.AppLink)
	}
	if s.Mode == modePush {
		return s, nil
	}
	if left := page.SecondsLeft; left > 0 {
		s.TimeLeft = fmt.Sprintf("%d:%02d", left/60, left%60)
		if left <= warnSeconds {
			if s.Warning, err = words.T("wait.warning"); err != nil {
				return nil, err
			}
		}
	}
	if s.Mode == modeQR && page.QR != "" && !page.Paused {
		s.code, err = painter.paint(page.QR)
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

func (s *status) messageKey(page WaitPage) string {
	switch {
	case page.Paused:
		return "paused"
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
		// The picture is most of the answer, and has nothing to escape. Copies of it were a third of all that a poll allocated.
		buffer, _ := s.buffers.Get().(*[]byte)
		defer s.buffers.Put(buffer)
		body = append(append((*buffer)[:0], body[:len(body)-1]...), `,"qr":"`...)
		body = append(code.appendURL(body), `"}`...)
		*buffer = body
	}
	send(w, http.StatusOK, jsonType, body)
	return nil
}

// RenderReload tells the script to stop polling and go to the login's page.
func (s *Site) RenderReload(w http.ResponseWriter) {
	send(w, http.StatusOK, jsonType, []byte(`{"state":"reload"}`))
}
