package signicat

import (
	"context"
	"errors"
	"net/http"
)

// create makes a session. BankID's markup is stricter than a client's Markdown,
// and a text that it refuses is shown plain rather than stop every login.
func (m *method) create(ctx context.Context, request createRequest, key replyKey) (*session, error) {
	s, err := m.api.create(ctx, request, key)
	r, refused := errors.AsType[*refusal](err)
	if !refused || r.status != http.StatusBadRequest || r.problem.Code != "idp:sbid:invalid-parameter" ||
		request.AdditionalParameters.IntentionFormat == "" {
		return s, err
	}
	m.log.Warn("BankID may have refused the text's markup, so it is sent again as plain text", "txn", request.ExternalReference, "error", err)
	request.AdditionalParameters.IntentionFormat = ""
	return m.api.create(ctx, request, key)
}
