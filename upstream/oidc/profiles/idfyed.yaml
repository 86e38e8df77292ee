# Idfyed's own OpenID Connect service. A client is registered there for one eID, and amr says which was used.
# Its documents name no level, no claim for an identity number, no auth_time and no userinfo endpoint.
client_auth: client_secret_post
userinfo: none
require_auth_time: false
scopes: none
default_eid: idfyed
eids:
  idfyed: {amr: diglias, brand: idfyed, require_claims: {amr: [diglias, idfyed]}}
  bankid: {amr: bankid, require_claims: {amr: bankid}}
  bankid-otherunit: {amr: bankid-otherunit, brand: bankid, require_claims: {amr: bankid-otherunit}}
  norbankid: {amr: norbankid, require_claims: {amr: norbankid}}
  telia: {amr: telia, require_claims: {amr: telia}}
