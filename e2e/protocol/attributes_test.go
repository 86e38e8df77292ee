package protocol

import (
	"fmt"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator"
)

// The simulators share no code with the clients, so a name that either misspells shows here.
func TestRarerSettingsReachTheVendors(t *testing.T) {
	w := start(t, harness.Options{
		Upstreams: func(s *simulator.Simulator) string {
			f := s.FrejaFiles
			return fmt.Sprintf("  integrator: {type: freja, url: %q, client_cert: %q, client_key: %q, ca: %q, signing_certs: [%q], relying_party_id: acme}",
				s.FrejaURL, f.ClientCert, f.ClientKey, f.Root, f.SigningCert)
		},
		Methods: `  integrated: {upstream: integrator, face_confirmation: true, attributes: [INTEGRATOR_SPECIFIC_USER_ID, PHOTO, AGE, DOCUMENT,
    ALL_EMAIL_ADDRESSES, CUSTOM_IDENTIFIER, UNIQUE_PERSONAL_IDENTIFIER, LOA_LEVEL, REGISTRATION_LEVEL, NETWORK_INFO]}
  any-issuer: {upstream: freja, service: organisation, org_id_issuer: any, face_confirmation: true}
  aged: {upstream: signicat, attributes: [sbidAge]}`,
		Clients: harness.Client(harness.ClientID, "methods: [integrated, any-issuer, aged]"),
	})
	userinfo := func(t *testing.T, method, person string) (info, attributes, evidence map[string]any) {
		info = w.app.Userinfo(t, w.app.Login(t, method, person, "scope", "openid profile attributes evidence").AccessToken).JSON
		attributes, _ = info["attributes"].(map[string]any)
		evidence, _ = info["evidence"].(map[string]any)
		return info, attributes, evidence
	}
	t.Run("Freja for an integrator", func(t *testing.T) {
		info, attributes, evidence := userinfo(t, "integrated", "default")
		want(t, "the attributes", namesOf(attributes), "age allEmailAddresses customIdentifier document integratorSpecificUserId "+
			"loaLevel networkInfo photo registrationLevel uniquePersonalIdentifier")
		want(t, "the evidence", namesOf(evidence), "device_ip jws reference")
		want(t, "a picture", strings.HasPrefix(fmt.Sprint(info["picture"]), "data:image/"), true)
	})
	t.Run("another issuer's Organisation ID", func(t *testing.T) {
		_, attributes, _ := userinfo(t, "any-issuer", "other-org")
		id, _ := attributes["organisationId"].(map[string]any)
		want(t, "its members", namesOf(id), "additionalAttributes identifier issuerCode issuerFriendlyName")
		want(t, "its identifier", id["identifier"], "org-fem")
	})
	t.Run("Signicat", func(t *testing.T) {
		_, attributes, evidence := userinfo(t, "aged", "default")
		want(t, "the attributes", namesOf(attributes), "sbidAge")
		want(t, "the evidence", namesOf(evidence), "details device_ip ocsp_response reference signature")
	})
}
