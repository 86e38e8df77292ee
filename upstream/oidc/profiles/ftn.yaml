# A broker in the Finnish Trust Network. Where Telia and OP have different names for a claim, both are listed.
amr: ftn
client_auth: private_key_jwt
assertion_audience: token_endpoint
signed_request: true
encrypted_id_token: true
userinfo: none
# Telia needs no scope. OP needs personal_identity_code and profile, which are asked for if it announces them.
nin: {claim: ["urn:oid:1.2.246.21", personal_identity_code], country: FI}
claims:
  given_name: ["urn:oid:1.2.246.575.1.14", given_name]
  family_name: ["urn:oid:2.5.4.4", family_name]
  birthdate: ["urn:oid:1.3.6.1.5.5.7.9.1", birthdate]
# The network's loa2 is substantial. The test services' loatest2 proves nothing, and is left out.
level: substantial
levels:
  substantial: http://ftn.ficora.fi/2017/loa2
