package signicat

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"

	"portvakt/upstream/internal/wire"
)

// maxReplyBytes leaves room for a signature and an OCSP response many times over.
const maxReplyBytes = 512 << 10

// sessionID is what is safe as one segment of a path.
var sessionID = regexp.MustCompile(`^[A-Za-z0-9_-]{1,128}$`)

// api makes the three calls on sessions. Its errors are never a Failure:
// what a fault means for the login depends on who called.
type api struct {
	client      *wire.Client
	sessionsURL string
	accountID   string
	tokens      *tokens

	createPause, getPause, cancelPause pause
}

type createRequest struct {
	AllowedProviders     []string     `json:"allowedProviders"`
	Flow                 string       `json:"flow"`
	AdditionalParameters parameters   `json:"additionalParameters,omitzero"`
	PrefilledInput       prefill      `json:"prefilledInput,omitzero"`
	RequestedAttributes  []string     `json:"requestedAttributes"`
	CallbackURLs         callbackURLs `json:"callbackUrls,omitzero"`
	ExternalReference    string       `json:"externalReference,omitempty"`
	Language             string       `json:"language,omitempty"`
}

type parameters struct {
	Flow            string `json:"sbid_flow,omitempty"`
	EndUserIP       string `json:"sbid_end_user_ip,omitempty"`
	InitialFlow     string `json:"sbid_initial_flow,omitempty"`
	AppRedirect     string `json:"sbid_app_redirect,omitempty"`
	AuthType        string `json:"sbid_auth_type,omitempty"`
	PhoneInitiator  string `json:"sbid_phone_initiator,omitempty"`
	IntentionText   string `json:"sbid_intention_text,omitempty"`
	IntentionFormat string `json:"sbid_intention_text_format,omitempty"`
}

type prefill struct {
	NIN string `json:"nin"`
}

type callbackURLs struct {
	Success string `json:"success"`
	Abort   string `json:"abort"`
	Error   string `json:"error"`
}

// A session is the reply to each of the three calls. Any member may be missing.
type session struct {
	ID                string          `json:"id"`
	AccountID         string          `json:"accountId"`
	Flow              string          `json:"flow"`
	Status            string          `json:"status"`
	Provider          string          `json:"provider"`
	AuthenticationURL string          `json:"authenticationUrl"`
	Subject           json.RawMessage `json:"subject"`
	Error             problem         `json:"error"`
	IDPData           struct {
		AutoStartToken string `json:"autoStartToken"`
		QRData         string `json:"qrData"`
		SBIDStatus     string `json:"sbidStatus"`
	} `json:"idpData"`
}

func (a *api) create(ctx context.Context, request createRequest) (*session, error) {
	body, err := json.Marshal(request)
	if err != nil {
		return nil, fmt.Errorf("create: %w", err)
	}
	s, err := a.call(ctx, "create", &a.createPause, http.MethodPost, "", body)
	if err == nil && !sessionID.MatchString(s.ID) {
		return nil, errors.New("create: the reply has no usable session id")
	}
	return s, err
}

func (a *api) get(ctx context.Context, id string) (*session, error) {
	s, err := a.call(ctx, "get", &a.getPause, http.MethodGet, "/"+id, nil)
	if err == nil && s.Status == "" {
		return nil, errors.New("get: the reply has no status")
	}
	return s, err
}

func (a *api) cancel(ctx context.Context, id string) error {
	_, err := a.call(ctx, "cancel", &a.cancelPause, http.MethodPost, "/"+id+"/cancel", nil)
	return err
}

// call repeats a request only when its token was refused, which proves that it had no effect.
func (a *api) call(ctx context.Context, operation string, p *pause, verb, path string, body []byte) (*session, error) {
	if err := p.check(); err != nil {
		return nil, fmt.Errorf("%s: %w", operation, err)
	}
	ctx, cancel := context.WithTimeout(ctx, wire.Timeout)
	defer cancel()
	access, err := a.tokens.get(ctx)
	for renewed := false; err == nil; renewed = true {
		var reply wire.Reply
		if reply, err = a.send(ctx, operation, verb, path, body, access); err != nil {
			break
		}
		p.note(reply)
		if reply.Status/100 == 2 {
			return decodeSession(operation, reply.Body)
		}
		refused := readRefusal(operation, reply)
		if renewed || !refused.blamesToken() {
			return nil, refused
		}
		access, err = a.tokens.replace(ctx, access)
	}
	return nil, err
}

func (a *api) send(ctx context.Context, operation, verb, path string, body []byte, access *token) (wire.Reply, error) {
	address := a.sessionsURL + path
	if a.accountID != "" {
		address += "?signicat-accountId=" + url.QueryEscape(a.accountID)
	}
	req, err := http.NewRequestWithContext(ctx, verb, address, bytes.NewReader(body))
	if err != nil {
		return wire.Reply{}, fmt.Errorf("%s: the address is not valid", operation)
	}
	req.Header.Set("Authorization", "Bearer "+access.value)
	req.Header.Set("Accept", "application/json")
	if body != nil {
		req.Header.Set("Content-Type", "application/json")
	}
	return a.client.Do(ctx, operation, req, maxReplyBytes)
}

func decodeSession(operation string, body []byte) (*session, error) {
	var s session
	if err := wire.DecodeJSON(body, &s); err != nil {
		return nil, fmt.Errorf("%s: %w", operation, err)
	}
	return &s, nil
}
