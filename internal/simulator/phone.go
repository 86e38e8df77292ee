package simulator

import (
	_ "embed"
	"net/http"
	"net/url"
	"slices"

	"portvakt/internal/simulator/bankidsim"
	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/jsonhttp"
	"portvakt/internal/simulator/page"
	"portvakt/internal/simulator/people"
	"portvakt/internal/simulator/signicatsim"
)

const (
	phonePath = "/phone"
	maxCards  = 20
)

//go:embed phone.html
var phonePage string

// phoneView is the data of the phone page, where a developer answers orders in place of the BankID and Freja
// apps.
type phoneView struct {
	Notice, Problem string
	Cards           []card
	Hidden          int // the number of pending orders beyond maxCards
}

// card is one pending login or offer on the phone page.
type card struct {
	control.Order
	Title, OpenLabel, FailureField string
	People, Failures               []page.Option
}

func (s *Simulator) showPhone(w http.ResponseWriter, r *http.Request) {
	notices := map[control.Verb]string{
		control.Open:    "Opened. The login page now waits for an answer.",
		control.Approve: "Approved. Go back to the login page.",
		control.Decline: "Declined. Go back to the login page.",
		control.Fail:    "The login has failed. Go back to the login page.",
	}
	if r.URL.Query().Has("offer") {
		notices = map[control.Verb]string{
			control.Approve: "Accepted. The person can now log in with the Organisation ID.",
			control.Decline: "Declined. The person did not get the Organisation ID.",
		}
	}
	notice := notices[control.Verb(r.URL.Query().Get("done"))]
	s.renderPhone(w, http.StatusOK, phoneView{Notice: notice})
}

func (s *Simulator) answerPhone(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, jsonhttp.MaxBody)
	a := control.Action{
		Do: control.Verb(r.PostFormValue("do")), ID: r.PostFormValue("id"), Person: r.PostFormValue("person"),
		Status: r.PostFormValue("status"), ErrorCode: r.PostFormValue("error_code"),
		HintCode: r.PostFormValue("hint_code"), Risk: r.PostFormValue("risk"),
	}
	order, err := s.act(a)
	if err != nil {
		s.renderPhone(w, statusFor(err), phoneView{Problem: err.Error()})
		return
	}
	query := url.Values{"done": {string(a.Do)}}
	if order.Offer != nil {
		query.Set("offer", "true")
	}
	http.Redirect(w, r, phonePath+"?"+query.Encode(), http.StatusSeeOther)
}

func (s *Simulator) renderPhone(w http.ResponseWriter, status int, view phoneView) {
	for _, o := range s.orders("", true) {
		switch {
		case o.Service == control.EAPI || o.Page != "":
			// EAPI logins and Signicat's redirect flow are answered on the service's own page.
		case len(view.Cards) == maxCards:
			view.Hidden++
		default:
			view.Cards = append(view.Cards, s.cardFor(o))
		}
	}
	s.pages.Render(w, status, "phone", "Pending logins", view)
}

func (s *Simulator) cardFor(o control.Order) card {
	c := card{Order: o, Title: "BankID", OpenLabel: "Open", FailureField: "error_code", Failures: signicatsim.Failures()}
	if o.Service == control.Freja {
		c.Title = "Freja"
		c.FailureField = "status"
		c.Failures = []page.Option{
			{Value: "REJECTED", Label: "Rejected for security reasons"},
			{Value: "EXPIRED", Label: "Not answered in time"},
			{Value: "NOT_YET_INVENTED", Label: "A status outside the specification"},
		}
	}
	if o.Service == control.BankID {
		c.FailureField = "hint_code"
		c.Failures = bankidsim.Failures()
	}
	if o.Organisation {
		c.Title += " Organisation ID"
	}
	if o.QR != "" {
		c.OpenLabel = "Scan"
	}
	for _, p := range s.env.People.Where(func(p people.Person) bool { return slices.Contains(o.Candidates, p.ID) }) {
		c.People = append(c.People, page.Option{Value: p.ID, Label: p.Label()})
	}
	return c
}
