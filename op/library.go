package op

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"

	"github.com/zitadel/oidc/v3/pkg/oidc"
	zitadel "github.com/zitadel/oidc/v3/pkg/op"
)

// library is our side of zitadel/oidc, which dispatches grants, decodes their
// requests and writes their responses. Its Server API may change, so no other file knows it.
//
// It sees only requests that have passed our own guards: it checks neither
// methods, sizes nor repeats, and reads credentials from the query too.
type library struct {
	zitadel.UnimplementedServer
	p *Provider
}

type callKey struct{}

func newLibrary(p *Provider) http.Handler {
	return zitadel.RegisterServer(&library{p: p}, zitadel.Endpoints{
		Token:         zitadel.NewEndpoint(tokenPath),
		Introspection: zitadel.NewEndpoint(introspectPath),
		Revocation:    zitadel.NewEndpoint(revokePath),
		JwksURI:       zitadel.NewEndpoint(jwksPath),
	}, zitadel.WithServerCORSOptions(nil))
}

// byLibrary serves an endpoint that needs no client.
func (p *Provider) byLibrary(path string) handler {
	return func(w http.ResponseWriter, r *http.Request) error { return p.pass(w, r, path, nil) }
}

// pass hands the library a new request, with only the named parameters of c, which may be nil.
func (p *Provider) pass(w http.ResponseWriter, r *http.Request, path string, c *call, names ...string) error {
	form := url.Values{}
	if c != nil {
		// The library wants to see credentials. They have been checked, and it has no need of the real ones.
		form["client_id"], form["client_secret"] = []string{c.client.ID}, []string{"checked"}
		for _, name := range names {
			if value := c.params[name]; value != "" {
				form[name] = []string{value}
			}
		}
	}
	clean := &http.Request{Method: r.Method, URL: &url.URL{Path: path}, Header: http.Header{}, Form: form, PostForm: form}
	p.library.ServeHTTP(w, clean.WithContext(context.WithValue(r.Context(), callKey{}, c)))
	return nil
}

func callIn(ctx context.Context) *call { return ctx.Value(callKey{}).(*call) }

// answer keeps our own errors from the library, which would send their text to the client.
func (l *library) answer(ctx context.Context, data any, err error) (*zitadel.Response, error) {
	if err == nil {
		return zitadel.NewResponse(data), nil
	}
	fault := l.p.onWire(ctx, err)
	wire := &oidc.Error{Description: fault.Description}
	setText(&wire.ErrorType, string(fault.Code))
	return nil, zitadel.NewStatusError(wire, fault.Status)
}

// setText sets a field whose type the library does not export.
func setText[T ~string](field *T, text string) { *field = T(text) }

func (l *library) Discovery(context.Context, *zitadel.Request[struct{}]) (*zitadel.Response, error) {
	return l.cacheable(l.p.discovery), nil
}

// Keys answers from memory, so it works while the database is away.
func (l *library) Keys(context.Context, *zitadel.Request[struct{}]) (*zitadel.Response, error) {
	return l.cacheable(l.p.replica.View().Keys.JWKS()), nil
}

func (l *library) cacheable(body json.RawMessage) *zitadel.Response {
	response := zitadel.NewResponse(body)
	response.Header.Set("Cache-Control", fmt.Sprintf("public, max-age=%d", int(l.p.config.Keys.JWKSMaxAge().Seconds())))
	response.Header["Pragma"] = nil
	return response
}

// checkedClient is all that the library asks of a client at these endpoints. Our guard has checked its grant type.
type checkedClient struct{ zitadel.Client }

func (checkedClient) GrantTypes() []oidc.GrantType {
	return []oidc.GrantType{oidc.GrantTypeCode, oidc.GrantTypeRefreshToken}
}

func (l *library) VerifyClient(context.Context, *zitadel.Request[zitadel.ClientCredentials]) (zitadel.Client, error) {
	return checkedClient{}, nil
}

func (l *library) CodeExchange(ctx context.Context, r *zitadel.ClientRequest[oidc.AccessTokenRequest]) (*zitadel.Response, error) {
	response, err := l.p.exchangeCode(ctx, callIn(ctx), r.Data)
	return l.answer(ctx, response, err)
}

func (l *library) RefreshToken(ctx context.Context, r *zitadel.ClientRequest[oidc.RefreshTokenRequest]) (*zitadel.Response, error) {
	response, err := l.p.refresh(ctx, callIn(ctx), r.Data)
	return l.answer(ctx, response, err)
}

func (l *library) Introspect(ctx context.Context, r *zitadel.Request[zitadel.IntrospectionRequest]) (*zitadel.Response, error) {
	response, err := l.p.describeToken(ctx, callIn(ctx), r.Data.Token)
	return l.answer(ctx, response, err)
}

func (l *library) Revocation(ctx context.Context, r *zitadel.ClientRequest[oidc.RevocationRequest]) (*zitadel.Response, error) {
	return l.answer(ctx, struct{}{}, l.p.revokeToken(ctx, callIn(ctx), r.Data.Token))
}
