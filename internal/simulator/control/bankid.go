package control

// None, as the value of an Action's Risk, StepUp, Level or ErrorCode, leaves that field out of the result.
const None = "none"

// Values for Action.Tamper, each of which corrupts a BankID approval in one way. BankID also accepts four of
// Freja's values: TamperAltered changes the signed data after signing, TamperUnsigned sends no signature,
// TamperOtherKey signs with a key that is not the certificate's, and TamperOtherLogin signs different
// userNonVisibleData.
const (
	TamperWrapped       = "wrapped"        // A second, unsigned bankIdSignedData follows the signed one.
	TamperOtherText     = "other-text"     // Another userVisibleData is signed.
	TamperNoText        = "no-text"        // No userVisibleData is signed.
	TamperOtherFunction = "other-function" // Signing for Identification, or the reverse.
	TamperOtherParty    = "other-party"    // It is signed for another relying party.

	TamperOtherPerson = "other-person" // The certificate has another number than the result.
	TamperOtherRoot   = "other-root"   // The chain has the right names, and another root.
	TamperNoChain     = "no-chain"     // Only the person's certificate is sent.
	TamperExpired     = "expired"      // The person's certificate has run out.

	TamperOCSPMissing     = "ocsp-missing"
	TamperOCSPRevoked     = "ocsp-revoked"
	TamperOCSPUnknown     = "ocsp-unknown"
	TamperOCSPOld         = "ocsp-old"          // It was produced a week ago.
	TamperOCSPNonce       = "ocsp-nonce"        // Its nonce is that of another signature.
	TamperOCSPOtherCert   = "ocsp-other-cert"   // It is about another serial number.
	TamperOCSPOtherKey    = "ocsp-other-key"    // It is not signed with the responder's key.
	TamperOCSPOtherIssuer = "ocsp-other-issuer" // The responder is not from the person's issuer.
	TamperOCSPNoAuthority = "ocsp-no-authority" // The responder's certificate is not for OCSP.
)

// BankIDTampers lists every value of Action.Tamper that BankID accepts.
func BankIDTampers() []string {
	return []string{
		TamperAltered, TamperUnsigned, TamperOtherKey, TamperWrapped,
		TamperOtherLogin, TamperOtherText, TamperNoText, TamperOtherFunction, TamperOtherParty,
		TamperOtherPerson, TamperOtherRoot, TamperNoChain, TamperExpired,
		TamperOCSPMissing, TamperOCSPRevoked, TamperOCSPUnknown, TamperOCSPOld, TamperOCSPNonce,
		TamperOCSPOtherCert, TamperOCSPOtherKey, TamperOCSPOtherIssuer, TamperOCSPNoAuthority,
	}
}
