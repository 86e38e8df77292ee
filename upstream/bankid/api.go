package bankid

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"portvakt/upstream"
	"portvakt/upstream/internal/wire"
)

// maxReply has room for a signature over the longest text and data.
const maxReply = 1 << 20

// A startRequest is the body of auth and sign, with or without a phone call.
type startRequest struct {
	EndUserIP  string `json:"endUserIp,omitempty"`
	ReturnURL  string `json:"returnUrl,omitempty"`
	ReturnRisk bool   `json:"returnRisk,omitempty"`
	Web        web    `json:"web,omitzero"`

	PersonalNumber string `json:"personalNumber,omitempty"`
	CallInitiator  string `json:"callInitiator,omitempty"`

	Visible       string      `json:"userVisibleData,omitempty"`
	VisibleFormat string      `json:"userVisibleDataFormat,omitempty"`
	Hidden        string      `json:"userNonVisibleData,omitempty"`
	Requirement   requirement `json:"requirement,omitzero"`
}

type web struct {
	ReferringDomain  string `json:"referringDomain,omitempty"`
	UserAgent        string `json:"userAgent,omitempty"`
	DeviceIdentifier string `json:"deviceIdentifier,omitempty"`
}

type requirement struct {
	PersonalNumber string   `json:"personalNumber,omitempty"`
	PINCode        bool     `json:"pinCode,omitempty"`
	MRTD           bool     `json:"mrtd,omitempty"`
	StepUp         []string `json:"stepUp,omitempty"`
	Policies       []string `json:"certificatePolicies,omitempty"`
}

type startReply struct {
	OrderRef       string `json:"orderRef"`
	AutoStartToken string `json:"autoStartToken"`
	QRStartToken   string `json:"qrStartToken"`
	QRStartSecret  string `json:"qrStartSecret"`
}

type reference struct {
	OrderRef string `json:"orderRef"`
}

type collectReply struct {
	OrderRef   string     `json:"orderRef"`
	Status     string     `json:"status"`
	HintCode   string     `json:"hintCode"`
	Completion completion `json:"completionData"`
}

type completion struct {
	User struct {
		PersonalNumber string `json:"personalNumber"`
		Name           string `json:"name"`
		GivenName      string `json:"givenName"`
		Surname        string `json:"surname"`
	} `json:"user"`
	Device struct {
		IPAddress string `json:"ipAddress"`
		UHI       string `json:"uhi"`
	} `json:"device"`
	StepUp struct {
		MRTD bool `json:"mrtd"`
		Face bool `json:"face"`
	} `json:"stepUp"`
	IssueDate    string `json:"bankIdIssueDate"`
	Risk         string `json:"risk"`
	Signature    string `json:"signature"`
	OCSPResponse string `json:"ocspResponse"`
}

// An apiError is a reply from BankID with another status than 200. Only a 400 is sure to have an error code.
type apiError struct {
	status  int
	Code    string `json:"errorCode"`
	Details string `json:"details"`
}

func (r *apiError) Error() string {
	if r.Code == "" {
		return fmt.Sprintf("HTTP %d", r.status)
	}
	// Details can repeat what was sent, such as a personal number, so it is scrubbed.
	return fmt.Sprintf("HTTP %d, %s: %s", r.status, wire.Scrub(r.Code), wire.Scrub(r.Details))
}

// Is matches upstream.ErrNoOrder if the status shows that the request had no effect.
func (r *apiError) Is(target error) bool {
	return target == upstream.ErrNoOrder && wire.TurnedAway(r.status)
}

// apiErrorIn returns the apiError in err. It returns the zero value if err is nil, or if BankID did not answer.
func apiErrorIn(err error) apiError {
	if r, ok := errors.AsType[*apiError](err); ok {
		return *r
	}
	return apiError{}
}

// post sends request to the call named operation, and reads the answer into reply.
func (s *service) post(ctx context.Context, operation string, request, reply any) error {
	answer, err := s.send(ctx, http.MethodPost, operation, request)
	if err != nil {
		return err
	}
	if err := wire.DecodeJSON(answer, reply); err != nil {
		return fmt.Errorf("%s: %w", operation, err)
	}
	return nil
}

// isRepeatable reports whether a call is harmless if it arrives twice.
//
// A start that names a person is not: the second order ends the first, and can notify their phone.
// Neither is a collect, because the second would come sooner than BankID allows.
func isRepeatable(operation string, request any) bool {
	if start, ok := request.(startRequest); ok {
		return start.PersonalNumber == "" && start.Requirement.PersonalNumber == ""
	}
	return operation == "cancel"
}

// send makes one call, and returns the body of a 200 reply. Any other status gives an *apiError.
func (s *service) send(ctx context.Context, httpMethod, operation string, request any) ([]byte, error) {
	var body []byte
	client, err := s.connection.Client()
	if err == nil && request != nil {
		body, err = json.Marshal(request)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", operation, err)
	}
	req, err := http.NewRequestWithContext(ctx, httpMethod, s.url+"/"+operation, bytes.NewReader(body))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", operation, err)
	}
	// BankID refuses a Content-Type that has a charset parameter.
	req.Header.Set("Content-Type", "application/json")
	do := client.Do
	if isRepeatable(operation, request) {
		do = client.DoRepeatable
	}
	answer, err := do(ctx, operation, req, maxReply)
	if err != nil || answer.Status == http.StatusOK {
		return answer.Body, err
	}
	r := &apiError{status: answer.Status}
	// The body may be HTML and not JSON. The error then has only the status.
	_ = wire.DecodeJSON(answer.Body, r)
	return nil, fmt.Errorf("%s: %w", operation, r)
}
