package request

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"portvakt/internal/claims"
	"portvakt/internal/clients"
	"portvakt/internal/oauth"
)

// checkResponseParams checks that the request is for the code flow, and that the client may use that flow.
func (r Reader) checkResponseParams(src source, req *Request) error {
	responseType, mode := src.Params["response_type"], src.Params["response_mode"]
	switch {
	// Idfyed's own documentation leaves response_type out, so clients with that profile may do so too.
	case responseType == "" && r.Client.Profile != clients.Idfyed:
		return oauth.Errorf(oauth.InvalidRequest, "response_type is missing; send response_type=code")
	case responseType != "" && responseType != "code":
		return oauth.Errorf(oauth.UnsupportedResponseType, "the only response_type is code")
	case mode != "" && mode != "query" && mode != "form_post":
		return oauth.Errorf(oauth.InvalidRequest, "response_mode must be query or form_post")
	case !r.Client.HasGrantType(clients.CodeGrant):
		return oauth.Errorf(oauth.UnauthorizedClient, "this client does not have the grant type authorization_code").
			WithSettingHint("grant_types")
	case src.Params["registration"] != "":
		return oauth.Errorf(oauth.RegistrationUnsupported, "a client cannot be registered by an authorization request")
	case req.State == "" && r.Client.Profile == clients.Swedish:
		return oauth.Errorf(oauth.InvalidRequest, "state is missing, and the Swedish profile requires it").WithSettingHint("profile")
	}
	return nil
}

// sha256Base64URL matches a SHA-256 hash in Base64url without padding.
var sha256Base64URL = regexp.MustCompile(`^[A-Za-z0-9_-]{43}$`)

func (r Reader) readPKCE(src source, req *Request) error {
	challenge, method := src.Params["code_challenge"], src.Params["code_challenge_method"]
	switch {
	case challenge == "" && r.Client.IsPublic():
		return oauth.Errorf(oauth.InvalidRequest, "code_challenge is missing; a public client must use PKCE with S256").
			WithSettingHint("secret")
	case challenge == "" && r.Client.Profile == clients.FAPI2:
		return oauth.Errorf(oauth.InvalidRequest, "code_challenge is missing; FAPI 2.0 requires PKCE with S256").WithSettingHint("profile")
	case challenge == "" && method == "":
		return nil
	case method != "S256":
		return oauth.Errorf(oauth.InvalidRequest, "code_challenge_method must be S256")
	case !sha256Base64URL.MatchString(challenge):
		return oauth.Errorf(oauth.InvalidRequest,
			"code_challenge must be a SHA-256 hash in Base64url without padding, which is 43 characters")
	}
	req.CodeChallenge = challenge
	return nil
}

// readPrompt reads max_age and prompt.
func readPrompt(src source, req *Request) error {
	if text := src.Params["max_age"]; text != "" {
		seconds, err := strconv.ParseUint(text, 10, 63)
		if err != nil {
			return oauth.Errorf(oauth.InvalidRequest, "max_age must be a whole number of seconds")
		}
		req.MaxAge = new(int(min(seconds, 1<<30)))
	}
	prompts := strings.Fields(src.Params["prompt"])
	req.PromptNone = slices.Contains(prompts, "none")
	if req.PromptNone && len(prompts) > 1 {
		return oauth.Errorf(oauth.InvalidRequest, "prompt=none cannot be combined with another value")
	}
	// There is no separate page for consent or for choosing an account. The eID login is both, so each value forces a new login.
	if slices.ContainsFunc(prompts, func(p string) bool { return p == "login" || p == "consent" || p == "select_account" }) {
		req.MaxAge = new(0)
	}
	return nil
}

// readScopes sets the scopes to grant. A client with the Idfyed profile gets its scopes without asking,
// except those for signing and for APIs.
func (r Reader) readScopes(src source, req *Request) error {
	asked := r.resolveScopeAliases(strings.Fields(src.Params["scope"]), req)
	if !slices.Contains(asked, "openid") {
		return oauth.Errorf(oauth.InvalidScope, "scope must include openid")
	}
	if r.Client.Profile == clients.Idfyed {
		for _, scope := range r.Client.Scopes {
			if !claims.IsSigningScope(scope) && r.Config.APIs.WithScope(scope) == nil {
				asked = append(asked, scope)
			}
		}
	}
	known := slices.Concat(claims.Scopes(), claims.SigningScopes(), claims.AgeScopes(asked...))
	if len(r.Client.APIs) > 0 {
		known = append(known, r.Config.APIs.Scopes()...)
	}
	req.Requested.Scopes = []string{"openid"}
	var forbidden, problems []string
	for _, scope := range asked {
		if slices.Contains(req.Requested.Scopes, scope) || slices.Contains(forbidden, scope) {
			continue // a duplicate
		}
		knownIndex := slices.IndexFunc(known, func(k string) bool { return strings.EqualFold(k, scope) })
		switch {
		case slices.Contains(r.Client.Scopes, scope):
			req.Requested.Scopes = append(req.Requested.Scopes, scope)
		case claims.IsStandardScope(scope):
			// Libraries ask for these by default, so one that the client may not have is dropped without an error.
			// The scope in the token response says what was granted.
		case knownIndex >= 0 && known[knownIndex] == scope:
			forbidden = append(forbidden, scope)
		// OpenID Connect asks that unknown scopes be ignored. The next three cases are refused all the same,
		// because they are surely typing mistakes, and the person would log in for nothing.
		case knownIndex >= 0:
			problems = append(problems, "scopes are case-sensitive; write "+known[knownIndex])
		case strings.HasPrefix(strings.ToLower(scope), claims.AgePrefix):
			problems = append(problems, "an age scope is written as age_over_18, with an age from 1 to 120")
		case strings.HasPrefix(scope, claims.SwedishScopePrefix):
			problems = append(problems, "a scope under "+claims.SwedishScopePrefix+" is not one that discovery lists")
		}
	}
	slices.Sort(problems)
	problems = slices.Compact(problems)
	if forbidden != nil {
		problems = append(problems, "this client may not ask for the scope "+strings.Join(forbidden, " or "))
	}
	if problems != nil {
		return oauth.Errorf(oauth.InvalidScope, "%s", strings.Join(problems, "; ")).WithSettingHint("scopes")
	}
	return nil
}
