# Sverige-id, through Sweden Connect's federation. Its issuers are https://op.sverigeid.se, https://op.qa.sverigeid.se
# and https://op.sandbox.sverigeid.se.
amr: sverige-id
client_auth: private_key_jwt
signed_request: true
userinfo: signed
scopes: [https://id.oidc.se/scope/naturalPersonInfo]
nin:
  claim: [https://id.oidc.se/claim/personalIdentityNumber, https://id.oidc.se/claim/coordinationNumber]
  country: SE
  scope: https://id.oidc.se/scope/naturalPersonNumber
level: loa3
levels:
  loa2: http://id.elegnamnden.se/loa/1.0/loa2
  loa3: http://id.elegnamnden.se/loa/1.0/loa3
  loa4: http://id.elegnamnden.se/loa/1.0/loa4
level_marks:
  loa2: https://id.swedenconnect.se/loa/loa2
  loa3: https://id.swedenconnect.se/loa/loa3
  loa4: https://id.swedenconnect.se/loa/loa4
