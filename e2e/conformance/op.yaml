# The provider that `make conformance` starts. The simulators' upstreams and the suite's clients are added below.
issuer: https://${OP_LISTEN}
listen: ${OP_LISTEN}
admin_listen: ${OP_ADMIN_LISTEN}
master_key: ${OP_MASTER_KEY}
tls: {cert: tls.pem}
keys: {algorithms: [RS256, PS256]}
log: {level: debug, format: text}

methods:
  # Of the eIDs that log in on a page, this one gives the most claims.
  eid:
    upstream: idfyed
    authn_method: diglias
    acr: urn:example:simulated
    attributes: [givenname, sn, email, mobile, personalIdentificationNumber]

