package request

import (
	"context"
	"strconv"
	"time"
	"unicode/utf8"

	"portvakt/internal/clients"
	"portvakt/internal/oauth"
	"portvakt/upstream"
)

const (
	backchannelPath = "/backchannel"
	// maxBackchannelWait is as long as BankID waits. Freja gives up sooner.
	maxBackchannelWait = 3 * time.Minute
	maxBindingMessage  = 200
)

// A Backchannel is a request for a login without a browser (CIBA).
type Backchannel struct {
	Request
	// Method is the first of Request.Methods that can reach the person, whom Identifier names.
	Method     string
	Identifier upstream.Identifier
	Wait       time.Duration
}

// FromBackchannel reads a request to the backchannel endpoint.
func (r Reader) FromBackchannel(ctx context.Context, params oauth.Params) (*Backchannel, error) {
	if !r.Client.May(clients.CIBAGrant) {
		return nil, oauth.Errorf(oauth.UnauthorizedClient, "this client does not have the grant type ciba").Mend("grant_types")
	}
	src, err := r.unpack(ctx, source{Params: params, direct: true, backchannel: true}, backchannelPath)
	if fault, ok := oauth.ErrorIn(err); ok {
		// CIBA has no error of its own for a request object.
		return nil, oauth.Errorf(oauth.InvalidRequest, "%s", fault.Description)
	}
	if err != nil {
		return nil, err
	}
	if src.Params["login_hint"] == "" || src.Params["id_token_hint"] != "" || src.Params["login_hint_token"] != "" {
		return nil, oauth.Errorf(oauth.InvalidRequest, "name the person with login_hint, and with no other hint")
	}
	b := &Backchannel{Wait: maxBackchannelWait}
	if err := r.run(src, &b.Request, readBindingMessage, r.readSigning(ctx), r.readPerson); err != nil {
		return nil, err
	}
	if text := src.Params["requested_expiry"]; text != "" {
		seconds, err := strconv.ParseUint(text, 10, 31)
		if err != nil || seconds == 0 {
			return nil, oauth.Errorf(oauth.InvalidRequest, "requested_expiry must be a whole number of seconds, above zero")
		}
		b.Wait = min(b.Wait, time.Duration(seconds)*time.Second)
	}
	return b, r.reach(b)
}

func readBindingMessage(src source, req *Request) error {
	text := src.Params["binding_message"]
	if utf8.RuneCountInString(text) > maxBindingMessage || !isLine(text) {
		return oauth.Errorf(oauth.InvalidBindingMessage, "binding_message must be one line of at most %d characters", maxBindingMessage)
	}
	if text != "" {
		req.Messages.ByLanguage = map[string]string{"": text}
	}
	return nil
}

// reach picks the first method that can push to the person in the hint.
func (r Reader) reach(b *Backchannel) error {
	fault := oauth.Errorf(oauth.InvalidRequest, "no method that this request may use reaches a phone without a browser").Mend("methods")
	for _, id := range b.Methods {
		method := r.Config.Methods[id]
		if !method.Pushes() {
			continue
		}
		identifier, err := upstream.ParseIdentifier(method.IdentifyBy, b.Hint, time.Now())
		if err == nil && identifier.Kind == upstream.ByNumber && b.Lock.Value != "" && b.Lock.Value != identifier.Value {
			return errTwoPeople()
		}
		if err == nil {
			b.Method, b.Identifier = id, identifier
			return nil
		}
		fault = oauth.Errorf(oauth.UnknownUserID, "login_hint is not a valid %s, which the method %s needs", method.IdentifyBy, id)
	}
	return fault
}
