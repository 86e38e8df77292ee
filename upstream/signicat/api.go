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

	"github.com/go-jose/go-jose/v4"

	"portvakt/upstream"
	"portvakt/upstream/internal/wire"
)

// maxReplyBytes leaves room for a signature and an OCSP response many times over.
const maxReplyBytes = 512 << 10

// sessionID matches an id that is safe to use as one segment of a URL path.
var sessionID = regexp.MustCompile(`^[A-Za-z0-9_-]{1,128}$`)

// api makes the three calls on sessions: create, get and cancel. Its errors are never a Failure, because what an
// error means for the login depends on the caller.
type api struct {
	client      *wire.Client
	sessionsURL string
	accountID   string
	tokens      *tokenCache

	createBackoff, getBackoff, cancelBackoff backoff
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
	RequestedLoA         string       `json:"requestedLoa,omitempty"`
	// SessionLifetime is in seconds.
	SessionLifetime int              `json:"sessionLifetime"`
	EncryptionKey   *jose.JSONWebKey `json:"encryptionPublicKey,omitempty"`
}

// isRepeatable reports whether the request is harmless if it arrives twice.
//
// A second session that names a person can notify their phone, or make BankID end both orders.
// That cannot happen in a redirect session without a phone call, which starts no order until a browser opens it.
func (r createRequest) isRepeatable() bool {
	waitsForBrowser := r.Flow == flowRedirect && r.AdditionalParameters.AuthType == ""
	return r.PrefilledInput.NIN == "" || waitsForBrowser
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
	LoA               string          `json:"loa"`
	AuthenticationURL string          `json:"authenticationUrl"`
	Subject           json.RawMessage `json:"subject"`
	Error             problem         `json:"error"`
	IDPData           struct {
		AutoStartToken string `json:"autoStartToken"`
		QRData         string `json:"qrData"`
		SBIDStatus     string `json:"sbidStatus"`
	} `json:"idpData"`

	// encrypted says that the reply came as a JWE.
	encrypted bool
}

// A call is one request about a session.
type call struct {
	operation        string
	httpMethod, path string
	body             []byte
	key              replyKey
	backoff          *backoff
	// repeatable says that the request is harmless if it arrives twice.
	repeatable bool
}

func (a *api) create(ctx context.Context, request createRequest, key replyKey) (*session, error) {
	body, err := json.Marshal(request)
	if err != nil {
		return nil, fmt.Errorf("create: %w", err)
	}
	s, err := a.do(ctx, call{
		operation: "create", httpMethod: http.MethodPost, body: body, key: key,
		backoff: &a.createBackoff, repeatable: request.isRepeatable(),
	})
	if err == nil && !sessionID.MatchString(s.ID) {
		return nil, errors.New("create: the reply has no usable session id")
	}
	return s, err
}

func (a *api) get(ctx context.Context, id string, key replyKey) (*session, error) {
	s, err := a.do(ctx, call{
		operation: "get", httpMethod: http.MethodGet, path: "/" + id, key: key,
		backoff: &a.getBackoff, repeatable: true,
	})
	if err == nil && s.Status == "" {
		return nil, errors.New("get: the reply has no status")
	}
	return s, err
}

func (a *api) cancel(ctx context.Context, id string, key replyKey) error {
	_, err := a.do(ctx, call{
		operation: "cancel", httpMethod: http.MethodPost, path: "/" + id + "/cancel", key: key,
		backoff: &a.cancelBackoff, repeatable: true,
	})
	return err
}

// do makes the call with an access token. If Signicat rejects the token, do gets a new one and tries once more.
// That is safe for every call, because a call with a rejected token has had no effect.
func (a *api) do(ctx context.Context, c call) (*session, error) {
	if err := c.backoff.check(); err != nil {
		return nil, notSentError{fmt.Errorf("%s: %w", c.operation, err)}
	}
	ctx, cancel := context.WithTimeout(ctx, wire.Timeout)
	defer cancel()
	access, err := a.tokens.get(ctx)
	if err != nil {
		return nil, notSentError{err}
	}
	s, err := a.exchange(ctx, c, access)
	if refused, ok := errors.AsType[*apiError](err); !ok || !refused.isTokenRejected() {
		return s, err
	}
	access, err = a.tokens.replace(ctx, access)
	if err != nil {
		return nil, notSentError{err}
	}
	return a.exchange(ctx, c, access)
}

// A notSentError is the error of a call that was not sent, because of a backoff or for lack of an access token. It
// matches upstream.ErrNoOrder.
type notSentError struct{ error }

func (u notSentError) Unwrap() []error { return []error{u.error, upstream.ErrNoOrder} }

// exchange sends the call once, and decrypts and decodes the reply.
func (a *api) exchange(ctx context.Context, c call, access *token) (*session, error) {
	reply, err := a.send(ctx, c, access)
	if err != nil {
		return nil, err
	}
	c.backoff.update(reply)
	var encrypted bool
	reply.Body, encrypted, err = c.key.decrypt(reply.Body)
	if err != nil {
		return nil, fmt.Errorf("%s: HTTP %d: %w", c.operation, reply.Status, err)
	}
	if reply.Status/100 != 2 {
		return nil, readAPIError(c.operation, reply)
	}
	s, err := decodeSession(c.operation, reply.Body)
	if err == nil {
		s.encrypted = encrypted
	}
	return s, err
}

func (a *api) send(ctx context.Context, c call, access *token) (wire.Reply, error) {
	address := a.sessionsURL + c.path
	if a.accountID != "" {
		address += "?signicat-accountId=" + url.QueryEscape(a.accountID)
	}
	req, err := http.NewRequestWithContext(ctx, c.httpMethod, address, bytes.NewReader(c.body))
	if err != nil {
		return wire.Reply{}, fmt.Errorf("%s: the address is not valid", c.operation)
	}
	req.Header.Set("Authorization", "Bearer "+access.value)
	req.Header.Set("Accept", "application/json")
	if c.key != nil {
		req.Header.Set("Accept", "application/jose, application/json")
	}
	if c.body != nil {
		req.Header.Set("Content-Type", "application/json")
	}
	if c.repeatable {
		return a.client.DoRepeatable(ctx, c.operation, req, maxReplyBytes)
	}
	return a.client.Do(ctx, c.operation, req, maxReplyBytes)
}

func decodeSession(operation string, body []byte) (*session, error) {
	var s session
	if err := wire.DecodeJSON(body, &s); err != nil {
		return nil, fmt.Errorf("%s: %w", operation, err)
	}
	return &s, nil
}
