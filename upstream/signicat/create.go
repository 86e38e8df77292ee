package signicat

import (
	"context"
	"errors"
	"net/http"

	"portvakt/upstream/internal/bankidapp"
)

// create creates a session. If BankID may have refused the text that the app is to show, create tries again without
// the markup, and then without the text, so that the text does not stop every login.
func (m *method) create(ctx context.Context, request createRequest, key replyKey) (*session, error) {
	params := &request.AdditionalParameters
	s, err := m.api.create(ctx, request, key)
	for bankIDRefusedParameter(err) && params.IntentionText != "" {
		dropped := bankidapp.SimplifyIntention(&params.IntentionText, &params.IntentionFormat)
		m.log.Warn("BankID may have refused the login's text, so the session is made again",
			"without", dropped, "txn", request.ExternalReference, "error", err)
		s, err = m.api.create(ctx, request, key)
	}
	return s, err
}

func bankIDRefusedParameter(err error) bool {
	r, refused := errors.AsType[*apiError](err)
	return refused && r.status == http.StatusBadRequest && r.problem.Code == "idp:sbid:invalid-parameter"
}
