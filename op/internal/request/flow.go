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

func (r Reader) readResponse(src source, req *Request) error {
	responseType, mode := src.Params["response_type"], src.Params["response_mode"]
	switch {
	// Idfyed's own documentation leaves the parameter out.
	case responseType == "" && r.Client.Profile != clients.Idfyed:
		return oauth.Errorf(oauth.InvalidRequest, "response_type is missing; send response_type=code")
	case responseType != "" && responseType != "code":
		return oauth.Errorf(oauth.UnsupportedResponseType, "the only response_type is code")
	case mode != "" && mode != "query" && mode != "form_post":
		return oauth.Errorf(oauth.InvalidRequest, "response_mode must be query or form_post")
	case !r.Client.May(clients.CodeGrant):
		return oauth.Errorf(oauth.UnauthorizedClient, "this client does not have the grant type authorization_code").Mend("grant_types")
	case src.Params["registration"] != "":
		return oauth.Errorf(oauth.RegistrationUnsupported, "clients are registered by the operator")
	case req.State == "" && r.Client.Profile == clients.Swedish:
		return oauth.Errorf(oauth.InvalidRequest, "state is missing, and the Swedish profile requires it").Mend("profile")
	}
	return nil
}

var sha256Text = regexp.MustCompile(`^[A-Za-z0-9_-]{43}$`)

func (r Reader) readPKCE(src source, req *Request) error {
	challenge, method := src.Params["code_challenge"], src.Params["code_challenge_method"]
	switch {
	case challenge == "" && r.Client.IsPublic():
		return oauth.Errorf(oauth.InvalidRequest, "code_challenge is missing; a public client must use PKCE with S256").Mend("secret")
	case challenge == "" && r.Client.Profile == clients.FAPI2:
		return oauth.Errorf(oauth.InvalidRequest, "code_challenge is missing; FAPI 2.0 requires PKCE with S256").Mend("profile")
	case challenge == "" && method == "":
		return nil
	case method != "S256":
		return oauth.Errorf(oauth.InvalidRequest, "code_challenge_method must be S256")
	case !sha256Text.MatchString(challenge):
		return oauth.Errorf(oauth.InvalidRequest, "code_challenge must be a SHA-256 hash in Base64url without padding, which is 43 characters")
	}
	req.Challenge = challenge
	return nil
}

func readPrompt(src source, req *Request) error {
	if text := src.Params["max_age"]; text != "" {
		seconds, err := strconv.ParseUint(text, 10, 63)
		if err != nil {
			return oauth.Errorf(oauth.InvalidRequest, "max_age must be a whole number of seconds")
		}
		req.MaxAge = new(int(min(seconds, 1<<30)))
	}
	prompts := strings.Fields(src.Params["prompt"])
	if req.Silent = slices.Contains(prompts, "none"); req.Silent && len(prompts) > 1 {
		return oauth.Errorf(oauth.InvalidRequest, "prompt=none cannot be combined with another value")
	}
	// An eID login is where a person chooses an account and consents, so each of these calls for a new one.
	if slices.ContainsFunc(prompts, func(p string) bool { return p == "login" || p == "consent" || p == "select_account" }) {
		req.MaxAge = new(0)
	}
	return nil
}

func (r Reader) readScopes(src source, req *Request) error {
	asked := strings.Fields(src.Params["scope"])
	if !slices.Contains(asked, "openid") {
		return oauth.Errorf(oauth.InvalidScope, "scope must include openid")
	}
	if r.Client.Profile == clients.Idfyed {
		asked = append(asked, slices.DeleteFunc(slices.Clone(r.Client.Scopes), claims.IsSigningScope)...)
	}
	known := append(claims.Scopes(), claims.SigningScopes()...)
	req.Ask.Scopes = []string{"openid"}
	var forbidden, faults []string
	for _, scope := range asked {
		at := slices.IndexFunc(known, func(k string) bool { return strings.EqualFold(k, scope) })
		switch {
		case slices.Contains(req.Ask.Scopes, scope), slices.Contains(forbidden, scope):
		case slices.Contains(r.Client.Scopes, scope):
			req.Ask.Scopes = append(req.Ask.Scopes, scope)
		// Libraries ask for these by default. The token response's scope says what was granted.
		case claims.IsStandardScope(scope):
		case at >= 0 && known[at] == scope:
			forbidden = append(forbidden, scope)
		// Other unknown scopes are ignored, as OpenID Connect asks. These are mistakes that would cost a login.
		case at >= 0:
			faults = append(faults, "scopes are case-sensitive; write "+known[at])
		case strings.HasPrefix(scope, claims.SwedishScopePrefix):
			faults = append(faults, "a scope under "+claims.SwedishScopePrefix+" is not one that discovery lists")
		}
	}
	slices.Sort(faults)
	if faults = slices.Compact(faults); forbidden != nil {
		faults = append(faults, "this client may not ask for the scope "+strings.Join(forbidden, " or "))
	}
	if faults != nil {
		return oauth.Errorf(oauth.InvalidScope, "%s", strings.Join(faults, "; ")).Mend("scopes")
	}
	return nil
}
