# MitID at Signaturgruppen. Its issuers are https://netseidbroker.dk/op and https://pp.netseidbroker.dk/op.
amr: mitid
scopes: [mitid]
parameters:
  idp_values: mitid
  idp_params: '{"mitid":{"loa_value":"{level}"}}'
require_claims: {idp: mitid}
nin: {claim: dk.cpr, country: DK, scope: ssn}
claims:
  name: mitid.identity_name
  birthdate: mitid.date_of_birth
# This stands in place of a protected name.
ignore_values: ["NAVNE & ADRESSEBESKYTTET"]
level: substantial
level_claim: loa
levels:
  low: https://data.gov.dk/concept/core/nsis/Low
  substantial: https://data.gov.dk/concept/core/nsis/Substantial
  high: https://data.gov.dk/concept/core/nsis/High
