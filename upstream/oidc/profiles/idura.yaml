# The broker Idura. Each customer has an issuer of its own, such as https://NAME.idura.broker.
# acr_values chooses the eID, and identityscheme says which was used.
userinfo: none
eids:
  bankid:
    amr: bankid
    parameters: {acr_values: "urn:grn:authn:se:bankid"}
    require_claims: {identityscheme: sebankid}
    nin: {claim: ssn, country: SE}
    scopes: none
    # Swedish BankID has only one level.
    level: loa3
    level_claim: identityscheme
    levels: {loa3: sebankid}

  # It is not known whether every token for these two states its level, so they prove none unless the operator sets one.
  norbankid:
    amr: norbankid
    parameters: {acr_values: "urn:grn:authn:no:bankid:{level}"}
    require_claims: {identityscheme: nobankid-oidc}
    nin: {claim: socialno, country: "NO", scope: ssn}
    scopes: none
    level_claim: [authenticationtype, acr]
    levels:
      substantial: urn:grn:authn:no:bankid:substantial
      high: urn:grn:authn:no:bankid:high
  mitid:
    amr: mitid
    parameters: {acr_values: "urn:grn:authn:dk:mitid:{level}"}
    require_claims: {identityscheme: dkmitid}
    nin: {claim: cprNumberIdentifier, country: DK, scope: ssn}
    scopes: none
    level_claim: [authenticationtype, acr]
    levels:
      low: urn:grn:authn:dk:mitid:low
      substantial: urn:grn:authn:dk:mitid:substantial
      high: urn:grn:authn:dk:mitid:high

  vipps:
    amr: vipps
    parameters: {acr_values: "urn:grn:authn:no:vipps"}
    require_claims: {identityscheme: novippslogin}
    nin: {claim: socialno, country: "NO", scope: ssn}
    scopes: none
  ftn:
    amr: ftn
    parameters: {acr_values: "urn:grn:authn:fi:all"}
    require_claims: {identityscheme: fitupas}
    nin: {claim: hetu, country: FI}
    scopes: none
    # In Idura's sample, name holds an identifier.
    claims: {name: none}
    # The Finnish Trust Network has only one level.
    level: substantial
    level_claim: identityscheme
    levels: {substantial: fitupas}
