# What Portvakt must do in the modules of the relying-party plans. The suite takes silence for a refusal, and some modules
# pass whatever the client does with their last reply, so the command also checks how each login ends.
# A module that is not named here gets one login, which must reach the application.

# These logins must fail, with this cause in Portvakt's log.
refused:
  oidcc-client-test-discovery-issuer-mismatch: it names another issuer
  oidcc-client-test-idtoken-sig-none: it is not a JWT that is signed
  oidcc-client-test-invalid-aud: audience is not valid
  oidcc-client-test-invalid-iss: issuer does not match
  oidcc-client-test-invalid-sig-es256: invalid signature
  oidcc-client-test-invalid-sig-rs256: invalid signature
  oidcc-client-test-missing-aud: audience is not valid
  oidcc-client-test-missing-iat: issuedAt of token is missing
  oidcc-client-test-missing-sub: subject missing
  oidcc-client-test-nonce-invalid: nonce does not match
  oidcc-client-test-userinfo-invalid-sub: its sub is not the ID token's
  openid-federation-client-invalid-aud-in-id-token: audience is not valid
  openid-federation-client-invalid-iss-in-id-token: issuer does not match
  openid-federation-client-invalid-empty-client-registration-types-supported: automatic registration
  openid-federation-client-invalid-missing-client-registration-types-supported: automatic registration

# These end before a login can, so they get `op check`, which fetches the metadata and the keys.
checked:
  - oidcc-client-test-discovery-jwks-uri-keys
  - oidcc-client-test-discovery-openid-config

# The provider changes its keys between two logins.
twice:
  - oidcc-client-test-signing-key-rotation

# This demands a secret in every plan.
with_secret:
  - oidcc-client-test-client-secret-basic

# These are not started, and count as skipped. accepted.yaml has the reasons.
left_out:
  - oidcc-client-test-discovery-webfinger-acct
  - oidcc-client-test-discovery-webfinger-url
  - oidcc-client-test-distributed-claims
  - oidcc-client-test-userinfo-bearer-body
  - openid-federation-client-invalid-iss-in-entity-configuration
  - openid-federation-client-invalid-missing-exp-in-entity-configuration
  - openid-federation-client-invalid-missing-iat-in-entity-configuration
  - openid-federation-client-invalid-sub-in-entity-configuration
  - openid-federation-compare-trust-chain-to-resolve
