# Norway's ID-porten. Its issuers are https://idporten.no and https://test.idporten.no.
# The person chooses among several eIDs there, so amr names the portal.
amr: idporten
scopes: [profile]
nin: {claim: pid, country: "NO"}
level: substantial
levels:
  low: idporten-loa-low
  substantial: idporten-loa-substantial
  high: idporten-loa-high
userinfo: none
