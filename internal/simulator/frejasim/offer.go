package frejasim

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"time"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/people"
)

const (
	defaultOfferLimit = 7 * 24 * time.Hour
	// offerFetchLimit is how long after its expiry an offer's result can be fetched.
	offerFetchLimit = 3 * 24 * time.Hour
)

// offerRequest is the request of initAdd.
type offerRequest struct {
	UserInfoType string `json:"userInfoType"`
	UserInfo     string `json:"userInfo"`
	OrgID        *orgID `json:"organisationId"`
	Level        string `json:"minRegistrationLevel"`
	Expiry       *int64 `json:"expiry"`
	Text         string `json:"text"`
}

// An offer is an Organisation ID that waits for a person to accept it. Once it has been stored, Server.mu guards it.
type offer struct {
	ref, party       string
	created, expires time.Time
	raw              []byte
	// to names the person, in the way that a login does.
	to    initRequest
	id    *orgID
	level string
	text  string

	status, person, details string
	errorCode               string // makes getOneResult fail
}

type offerReference struct {
	Ref string `json:"orgIdRef"`
}

// newOffer checks a request, and returns its offer without a reference or a person.
func newOffer(c caller, payload []byte, now time.Time) (*offer, *apiError) {
	var req offerRequest
	if apiErr := decode(payload, &req); apiErr != nil {
		return nil, apiErr
	}
	o := &offer{
		party: c.party, created: now, expires: now.Add(defaultOfferLimit), raw: payload,
		to: initRequest{UserInfoType: req.UserInfoType, UserInfo: req.UserInfo},
		id: req.OrgID, level: cmp.Or(req.Level, extended), text: req.Text, status: statusStarted,
	}
	if req.Expiry != nil {
		o.expires = time.UnixMilli(*req.Expiry)
	}
	if apiErr := cmp.Or(o.to.validateUserInfo(c), o.id.validate()); apiErr != nil {
		return nil, apiErr
	}
	if o.level != extended && o.level != plus {
		return nil, newAPIError(codeLevel, "it must be EXTENDED or PLUS")
	}
	if limit := o.expires.Sub(now); limit < answerLimit || limit > longestExpiry {
		return nil, newAPIError(codeOfferExpiry, "it must be two minutes to 30 days ahead")
	}
	if len(o.id.DisplayTypes) == 0 {
		o.id.DisplayTypes = []string{"TEXT"}
	}
	return o, nil
}

func (s *Server) initAdd(c caller, payload []byte) (any, *apiError) {
	o, apiErr := newOffer(c, payload, s.env.Now())
	if apiErr != nil {
		return nil, apiErr
	}
	if code, ok := s.env.TakeFailure(control.Freja); ok {
		return nil, injectedError(code)
	}
	p, known := s.env.People.First(o.to.identifies)
	if !known && o.to.UserInfoType != inferred && !s.env.Behaviour().FrejaAcceptsUnknown {
		return nil, newAPIError(codeUnknownUser, "")
	}
	o.person = p.ID

	s.mu.Lock()
	defer s.mu.Unlock()
	if s.takenByOther(o, p) {
		return nil, newAPIError(codeIdentifierTaken, "")
	}
	o.ref = s.newReference()
	s.offers.Add(o.created, o.expires.Sub(o.created)+offerFetchLimit, o, o.ref)
	return offerReference{o.ref}, nil
}

// takenByOther reports whether someone other than p has the offered identifier.
func (s *Server) takenByOther(o *offer, p people.Person) bool {
	holder, taken := s.orgIDs.holderOf(o.party, o.id.Identifier, s.env.People)
	return taken && holder.ID != p.ID
}

// findOffer returns the offer whose reference is in the payload. The caller must hold s.mu.
func (s *Server) findOffer(c caller, payload []byte) (*offer, *apiError) {
	var req offerReference
	if apiErr := decode(payload, &req); apiErr != nil {
		return nil, apiErr
	}
	o, ok := s.offers.Get(s.env.Now(), req.Ref)
	if !ok || o.party != c.party {
		return nil, newAPIError(codeReference, "it is unknown, too old, or from another relying party")
	}
	return o, nil
}

func (s *Server) getOfferResult(c caller, payload []byte) (any, *apiError) {
	s.mu.Lock()
	defer s.mu.Unlock()
	o, apiErr := s.findOffer(c, payload)
	if apiErr != nil {
		return nil, apiErr
	}
	if o.errorCode != "" {
		return nil, injectedError(o.errorCode)
	}
	o.pending(s.env.Now()) // Updates the status if the offer has expired.
	return struct {
		offerReference
		Status  string `json:"status"`
		Details string `json:"details,omitempty"`
	}{offerReference{o.ref}, o.status, o.details}, nil
}

func (s *Server) cancelAdd(c caller, payload []byte) (any, *apiError) {
	s.mu.Lock()
	defer s.mu.Unlock()
	o, apiErr := s.findOffer(c, payload)
	if apiErr != nil {
		return nil, apiErr
	}
	if !o.pending(s.env.Now()) {
		return nil, newAPIError(codeReference, "the offer is already %s", o.status)
	}
	o.status = statusRPCanceled
	return struct{}{}, nil
}

// pending reports whether the offer is still open. If its time has passed, it first marks the offer as expired.
func (o *offer) pending(now time.Time) bool {
	open := o.status == statusStarted || o.status == statusDelivered
	if open && !now.Before(o.expires) {
		o.status = statusExpired
		return false
	}
	return open
}

// actOnOffer is Act for an offer. The caller must hold s.mu.
func (s *Server) actOnOffer(o *offer, a control.Action) (control.Order, error) {
	if !o.pending(s.env.Now()) && a.Do != control.Set && a.Do != control.Forget {
		return control.Order{}, fmt.Errorf("the offer is already %s", o.status)
	}
	switch a.Do {
	case control.Open, control.Approve:
		if err := s.openOffer(o, a); err != nil {
			return control.Order{}, err
		}
	case control.Decline:
		o.status = statusCanceled
	case control.Set:
		o.status = cmp.Or(a.Status, o.status)
		o.errorCode = a.ErrorCode
	case control.Fail, control.Expire:
		// An offer has no status for a failure.
		o.status = statusExpired
	case control.Forget:
		o.status = statusExpired
		s.offers.Expire(o.ref)
	}
	return s.viewOffer(o), nil
}

// openOffer shows the offer in a person's app. If the action approves it, the person gets the ID.
func (s *Server) openOffer(o *offer, a control.Action) error {
	p, err := s.env.People.Find(cmp.Or(a.Person, o.person, s.env.People[0].ID))
	if err != nil {
		return fmt.Errorf("open the offer: %w", err)
	}
	if err := s.checkRecipient(o, p); err != nil && !a.Force {
		return err
	}
	o.person = p.ID
	o.status = statusDelivered
	if a.Do == control.Open {
		return nil
	}

	signed := details{
		OrgIDRef: o.ref, Status: statusApproved, UserInfoType: o.to.UserInfoType, UserInfo: o.to.plainUserInfo(),
		Level: o.level, Timestamp: s.env.Now().UnixMilli(),
	}
	// Freja does not publish the text that the person signs.
	consent := dataToSign{Text: base64.StdEncoding.EncodeToString([]byte("I accept the Organisation ID " + o.id.Title))}
	tamper, err := s.signer.addSignature(&signed, initRequest{Data: consent}, p, a.Tamper)
	if err != nil {
		return err
	}
	o.details, err = s.signer.sign(signed, tamper)
	if err != nil {
		return err
	}
	o.status = statusApproved
	s.orgIDs.set(o.party, p, o.id)
	return nil
}

// checkRecipient returns an error that says why p cannot accept the offer, or nil if they can.
func (s *Server) checkRecipient(o *offer, p people.Person) error {
	openToAnyone := o.person == "" && o.to.UserInfoType == inferred
	switch {
	case o.person != p.ID && !openToAnyone:
		return errors.New("the offer is for someone else")
	case rank(p.Level) < rank(o.level):
		return fmt.Errorf("the offer needs level %s, and %s has %s", o.level, p.Name(), p.Level)
	case s.takenByOther(o, p):
		return errors.New("someone else has been given the identifier")
	}
	return nil
}

// viewOffer describes the offer for the control API. The caller must hold s.mu.
func (s *Server) viewOffer(o *offer) control.Order {
	pending := o.pending(s.env.Now())
	v := control.Order{
		ID: o.ref, Service: control.Freja, Created: o.created, Flow: o.to.UserInfoType, Organisation: true,
		Pending: pending, Status: o.status, ErrorCode: o.errorCode, Person: o.person,
		Level: o.level, Intention: o.text, Request: o.raw,
		Offer: &control.Offer{
			Title: o.id.Title, Expires: o.expires,
			Lines: []control.OfferLine{{Label: o.id.IdentifierName, Value: o.id.Identifier}},
		},
	}
	for _, a := range o.id.Attributes {
		v.Offer.Lines = append(v.Offer.Lines, control.OfferLine{Label: a.DisplayText, Value: a.Value})
	}
	if o.party != "" {
		v.Parameters = map[string]string{"relyingPartyId": o.party}
	}
	if v.Flow != inferred {
		v.Identifier = o.to.plainUserInfo()
	}
	for _, p := range s.env.People {
		if pending && s.checkRecipient(o, p) == nil {
			v.Candidates = append(v.Candidates, p.ID)
		}
	}
	return v
}
