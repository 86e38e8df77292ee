package frejasim

import (
	"cmp"
	"fmt"
	"net/http"

	"portvakt/internal/simulator/jsonhttp"
)

const (
	codeInternal        = 0
	codeParameters      = 1000
	codeUserInfoType    = 1001
	codeUserInfo        = 1002
	codeRestrict        = 1003
	codeNotAllowed      = 1004
	codeDisabled        = 1005
	codeConfidential    = 1006
	codeLevel           = 1007
	codeUnknownParty    = 1008
	codeNotIntegrator   = 1009
	codeUnreadable      = 1010
	codePartyID         = 1011
	codeUnknownUser     = 1012
	codeReference       = 1100
	codeIncludePrevious = 1200
	codeSecondLogin     = 2000
	codeAttributes      = 2002
	codeNoCustomID      = 2003
	codeDataType        = 3000
	codeData            = 3001
	codeSignatureType   = 3002
	codeExpiry          = 3003
	codePush            = 3004
	codeSignAttributes  = 3005
	codeSignNoCustomID  = 3006
	codeTitle           = 3007
	codeIdentifier      = 4000
	codeNoOrgID         = 4001
	codeIdentifierTaken = 4002
	codeOfferExpiry     = 4003
	codeOrgIDTitle      = 4004
	codeIdentifierName  = 4005
	codeNoOrgIDObject   = 4006
	codeOrgIDIssuer     = 4007
	codeDisplayType     = 4008
	codeOrgAttributes   = 4009
)

// apiError is the body of a refusal.
type apiError struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
}

// newAPIError returns the error for one of Freja's codes. Its message is the code's meaning, followed by the
// formatted reason if there is one.
func newAPIError(code int, reason string, args ...any) *apiError {
	message := cmp.Or(map[int]string{
		codeInternal:        "Internal error",
		codeParameters:      "Bad parameters",
		codeUserInfoType:    "Bad userInfoType",
		codeUserInfo:        "Bad userInfo",
		codeRestrict:        "Bad restrict",
		codeNotAllowed:      "The relying party may not make this call",
		codeDisabled:        "The user has switched this service off",
		codeConfidential:    "Bad confidential",
		codeLevel:           "Bad minRegistrationLevel",
		codeUnknownParty:    "Unknown relying party",
		codeNotIntegrator:   "Only an integrator may ask for INTEGRATOR_SPECIFIC_USER_ID",
		codeUnreadable:      "Unreadable request",
		codePartyID:         "Bad relyingPartyId",
		codeUnknownUser:     "No such user",
		codeReference:       "Bad reference",
		codeIncludePrevious: "Bad includePrevious",
		codeSecondLogin:     "The user already had a login, and both are rejected",
		codeAttributes:      "Bad attributesToReturn",
		codeNoCustomID:      "The user has no custom identifier",
		codeDataType:        "Bad dataToSignType",
		codeData:            "Bad dataToSign",
		codeSignatureType:   "Bad signatureType",
		codeExpiry:          "Bad expiry",
		codePush:            "Bad pushNotification",
		codeSignAttributes:  "Bad attributesToReturn",
		codeSignNoCustomID:  "The user has no custom identifier",
		codeTitle:           "Bad title",
		codeIdentifier:      "Bad identifier",
		codeNoOrgID:         "The user has no Organisation ID",
		codeIdentifierTaken: "The identifier is taken",
		codeOfferExpiry:     "Bad expiry",
		codeOrgIDTitle:      "Bad title",
		codeIdentifierName:  "Bad identifierName",
		codeNoOrgIDObject:   "organisationId is missing",
		codeOrgIDIssuer:     "Bad orgIdIssuer",
		codeDisplayType:     "Bad identifierDisplayTypes",
		codeOrgAttributes:   "Bad additionalAttributes",
	}[code], "A code outside the specification")
	if reason != "" {
		message += ": " + fmt.Sprintf(reason, args...)
	}
	return &apiError{Code: code, Message: message}
}

func (e *apiError) write(w http.ResponseWriter) {
	status := http.StatusUnprocessableEntity
	if e.Code == codeUnreadable {
		status = http.StatusBadRequest
	}
	jsonhttp.WriteJSON(w, status, e)
}
