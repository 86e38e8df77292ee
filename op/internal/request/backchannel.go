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
	// maxBackchannelWait is the longest that a request waits for the person, which is as long as BankID waits.
	// Freja gives up sooner.
	maxBackchannelWait = 3 * time.Minute
	maxBindingMessage  = 200
)

// A Backchannel is a request for a login without a browser (CIBA).
type Backchannel struct {
	Request
	// Method is the first of Request.Methods that can send a notification to the person's app.
	Method string
	// Identifier is the login_hint, parsed for Method.
	Identifier upstream.Identifier
	// Wait is how long the person has to approve.
	Wait time.Duration
}

// FromBackchannel reads a request to the backchannel endpoint.
func (r Reader) FromBackchannel(ctx context.Context, params oauth.Params) (*Backchannel, error) {
	if !r.Client.HasGrantType(clients.CIBAGrant) {
		return nil, oauth.Errorf(oauth.UnauthorizedClient, "this client does not have the grant type ciba").WithSettingHint("grant_types")
	}
	src, err := r.resolveParams(ctx, source{Params: params, direct: true, backchannel: true}, backchannelPath)
	if oauthErr, ok := oauth.ErrorIn(err); ok {
		// CIBA does not define invalid_request_object.
		return nil, oauth.Errorf(oauth.InvalidRequest, "%s", oauthErr.Description)
	}
	if err != nil {
		return nil, err
	}
	if src.Params["login_hint"] == "" || src.Params["id_token_hint"] != "" || src.Params["login_hint_token"] != "" {
		return nil, oauth.Errorf(oauth.InvalidRequest, "name the person with login_hint, and with no other hint")
	}
	b := &Backchannel{Wait: maxBackchannelWait}
	if err := runSteps(src, &b.Request, readBindingMessage, r.readSigning(ctx), r.readCommon); err != nil {
		return nil, err
	}
	if text := src.Params["requested_expiry"]; text != "" {
		seconds, err := strconv.ParseUint(text, 10, 31)
		if err != nil || seconds == 0 {
			return nil, oauth.Errorf(oauth.InvalidRequest, "requested_expiry must be a whole number of seconds, above zero")
		}
		b.Wait = min(b.Wait, time.Duration(seconds)*time.Second)
	}
	err = r.pickBackchannelMethod(b)
	return b, err
}

func readBindingMessage(src source, req *Request) error {
	text := src.Params["binding_message"]
	if utf8.RuneCountInString(text) > maxBindingMessage || !isSingleLine(text) {
		return oauth.Errorf(oauth.InvalidBindingMessage,
			"binding_message must be one line of at most %d characters", maxBindingMessage)
	}
	if text != "" {
		req.Messages.ByLanguage = map[string]string{"": text}
	}
	return nil
}

// pickBackchannelMethod sets b.Method and b.Identifier.
// It picks the first method that can notify the person's app, and for which login_hint is a valid identifier.
func (r Reader) pickBackchannelMethod(b *Backchannel) error {
	oauthErr := oauth.Errorf(oauth.InvalidRequest, "no method that this request may use reaches a phone without a browser").
		WithSettingHint("methods")
	for _, id := range b.Methods {
		method := r.Config.Methods[id]
		if !method.Pushes() {
			continue
		}
		identifier, err := upstream.ParseLoginHint(method.IdentifyBy, b.LoginHint, time.Now())
		if err != nil {
			oauthErr = oauth.Errorf(oauth.UnknownUserID,
				"login_hint is not a valid %s, which the method %s needs", method.IdentifyBy, id)
			continue
		}
		if identifier.Kind == upstream.ByNumber && b.Lock.Value != "" && b.Lock.Value != identifier.Value {
			return errTwoPeople()
		}
		b.Method = id
		b.Identifier = identifier
		return nil
	}
	return oauthErr
}
