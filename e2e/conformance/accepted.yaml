# The warnings and skips that stay, each with its reason. Any other fails `make conformance`, and no failure is accepted.

- reason: The eID does not give every claim that was asked for, and Portvakt invents none.
  messages:
    - "'claims' in userinfo doesn't contain all scope items"
    - The server did not return all the requested claims
  # The method in op.yaml gives every other standard claim, so the loss of one fails the run.
  missing_claims:
    - address
    - gender
    - locale
    - middle_name
    - nickname
    - picture
    - preferred_username
    - profile
    - updated_at
    - website
    - zoneinfo
  modules:
    - oidcc-scope-profile
    - oidcc-scope-email
    - oidcc-scope-address
    - oidcc-scope-phone
    - oidcc-scope-all
    - oidcc-alternate-happy-flow
    - fapi2-security-profile-final-test-claims-parameter-identity-claims

- reason: >-
    A scope's claims stand in the ID token as well as in userinfo, since many applications read only the token.
    OpenID Connect allows that, and the token goes only to the client that asked.
  messages: [Unexpectedly found email in id_token]
  modules: [oidcc-scope-email, oidcc-alternate-happy-flow]

- reason: Discovery has the three fields with which the Swedish OIDC Profile announces its extensions.
  messages: [Unknown properties were found]
  fields:
    - https://id.oidc.se/disco/userMessageSupported
    - https://id.oidc.se/disco/userMessageSupportedMimeTypes
    - https://id.oidc.se/disco/authnProviderSupported
  modules:
    - oidcc-discovery-endpoint-verification
    - fapi2-security-profile-final-discovery-end-point-verification

- reason: These modules send an unsigned request object, which Portvakt refuses, so they skip themselves.
  messages: ["'none' is not listed in request_object_signing_alg_values_supported"]
  modules:
    - oidcc-unsigned-request-object-supported-correctly-or-rejected-as-unsupported
    - oidcc-ensure-request-object-with-redirect-uri

- reason: Portvakt refuses an upstream's unsigned ID token, which the suite allows.
  messages: [Client did not send a userinfo request after receiving an unsigned id_token]
  modules: [oidcc-client-test-idtoken-sig-none]

- reason: Portvakt does not use WebFinger, fetch distributed claims, or send an access token in a request's body.
  messages: [The module is left out]
  modules:
    - oidcc-client-test-discovery-webfinger-acct
    - oidcc-client-test-discovery-webfinger-url
    - oidcc-client-test-distributed-claims
    - oidcc-client-test-userinfo-bearer-body

- reason: These spoil the provider's own entity statement, which only the resolver reads, so they would test the suite's resolver.
  messages: [The module is left out]
  modules:
    - openid-federation-client-invalid-iss-in-entity-configuration
    - openid-federation-client-invalid-missing-exp-in-entity-configuration
    - openid-federation-client-invalid-missing-iat-in-entity-configuration
    - openid-federation-client-invalid-sub-in-entity-configuration

- reason: This compares two statements by the suite's own trust anchor, and fails because their source_endpoint differs.
  messages: [The module is left out]
  modules: [openid-federation-compare-trust-chain-to-resolve]

- reason: Portvakt has no subordinates in a federation, and so no fetch endpoint.
  messages: [Entity metadata does not contain a federation_fetch_endpoint]
  modules:
    - openid-federation-ensure-fetch-with-invalid-sub-fails
    - openid-federation-ensure-fetch-with-iss-as-sub-fails
