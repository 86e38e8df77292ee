package signicatsim

import (
	_ "embed"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/jsonhttp"
	"portvakt/internal/simulator/page"
)

const loginPath = "/broker/sp/external-service/login"

//go:embed pages.html
var pages string

// loginPage is what the redirect flow shows.
type loginPage struct {
	Action, MessageID, Providers, Language string
	Order                                  control.Order
	People, Levels, Failures               []page.Option
}

func (s *Server) showLogin(w http.ResponseWriter, r *http.Request) {
	s.env.AutoApprove(control.Signicat)
	s.serveLogin(w, r, r.URL.Query().Get("messageId"), nil)
}

func (s *Server) answerLogin(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, jsonhttp.MaxBody)
	a := control.Action{
		Person: r.PostFormValue("person"), Level: r.PostFormValue("level"), ErrorCode: r.PostFormValue("error_code"),
	}
	switch do := r.PostFormValue("do"); do {
	case "approve", "":
		a.Do = control.Approve
	case "cancel":
		a.Do = control.Decline
	case "fail":
		a.Do = control.Fail
	default:
		s.pages.Refuse(w, http.StatusBadRequest, fmt.Errorf("do is %q: use approve, cancel or fail", do))
		return
	}
	s.serveLogin(w, r, r.PostFormValue("messageId"), &a)
}

func (s *Server) serveLogin(w http.ResponseWriter, r *http.Request, messageID string, a *control.Action) {
	content, callback, err := s.visitLoginPage(messageID, a)
	switch {
	case err != nil:
		s.pages.Refuse(w, http.StatusBadRequest, err)
	case callback != "":
		http.Redirect(w, r, callback, http.StatusSeeOther)
	default:
		s.pages.Render(w, http.StatusOK, "login", "Log in as a test person", content)
	}
}

// visitLoginPage applies the visitor's choice, if a is not nil. While the session is pending, it returns the
// page to show. Once the session has ended, it returns the callback URL for that outcome.
func (s *Server) visitLoginPage(messageID string, a *control.Action) (content loginPage, callback string, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.env.Now()
	sess, ok := s.sessions.Get(now, byMessage+messageID)
	if !ok {
		return content, "", errors.New("this login is unknown or too old")
	}
	if a != nil {
		if err := s.apply(sess, *a, now); err != nil && sess.pending(now) {
			return content, "", err
		}
	}
	if !sess.pending(now) {
		c := sess.callbacks()
		switch sess.status {
		case statusSuccess:
			return content, c.Success, nil
		case statusAbort, statusCancelled:
			return content, c.Abort, nil
		default:
			return content, c.Error, nil
		}
	}

	sess.status = statusWaiting
	content = loginPage{
		Action: loginPath, MessageID: messageID, Providers: strings.Join(sess.request.providers(), ", "),
		Language: sess.request.shownLanguage(), Order: sess.view(now), Failures: Failures(),
	}
	if !slices.Equal(sess.request.providers(), []string{sbid}) {
		content.Levels = levelChoices()
	}
	for _, p := range sess.candidates() {
		content.People = append(content.People, page.Option{Value: p.ID, Label: p.Label()})
	}
	return content, "", nil
}
