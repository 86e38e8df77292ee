package signicat

import (
	"context"
	"errors"
	"net/http"
)

// create creates a session. BankID's markup is stricter than a client's Markdown. If BankID refuses the text that
// the app is to show, create tries again with plain text, so that the text does not stop every login.
func (m *method) create(ctx context.Context, request createRequest, key replyKey) (*session, error) {
	s, err := m.api.create(ctx, request, key)
	r, refused := errors.AsType[*apiError](err)
	invalidParameter := refused && r.status == http.StatusBadRequest && r.problem.Code == "idp:sbid:invalid-parameter"
	if !invalidParameter || request.AdditionalParameters.IntentionFormat == "" {
		return s, err
	}
	m.log.Warn("BankID may have refused the text's markup, so it is sent again as plain text",
		"txn", request.ExternalReference, "error", err)
	request.AdditionalParameters.IntentionFormat = ""
	return m.api.create(ctx, request, key)
}
