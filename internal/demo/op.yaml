# The demo's configuration. Its keys and secrets are public: use none of them elsewhere.
issuer: {{.Issuer}}
listen: {{.Public.Addr}}
{{with .Certificate}}tls: {cert: {{quote .}}}
{{end -}}
admin_listen: {{.Admin.Addr}}
database: {{quote .Database}}
master_key: {{.MasterKey}}
person_rate_limit: 0
log: {level: warn, format: text}
pages: {name: Portvakt demo}

{{.Upstreams}}  broker: {type: oidc, {{.OIDCClient}}}
  idporten: {type: oidc, profile: idporten, {{.OIDCClient}}}

methods:
  bankid: {upstream: bankid}
  freja: {upstream: freja, level: PLUS, label: Freja+}
  idfyed:
    upstream: idfyed
    authn_method: diglias
    attributes: [givenname, sn, email, mobile, personalIdentificationNumber]
    label: Idfyed (EAPI)
  telia: {upstream: idfyed, authn_method: telia, label: Telia (EAPI)}
  bankid-direct-phone: {upstream: bankid, flow: phone, label: "BankID, phone call"}
  bankid-broker: {upstream: signicat, flow: headless, label: BankID (Signicat)}
  bankid-eapi: {upstream: idfyed, authn_method: bankid, label: BankID (EAPI)}
  bankid-eapi-qr: {upstream: idfyed, authn_method: bankid-otherunit, label: "BankID, QR (EAPI)"}
  bankid-redirect: {upstream: signicat, flow: redirect, label: "BankID, redirect (Signicat)"}
  bankid-phone: {upstream: signicat, flow: phone, label: "BankID, phone call (Signicat)"}
  bankid-phone-redirect: {upstream: signicat, flow: phone_redirect, label: "BankID, phone call by redirect (Signicat)"}
  norbankid: {upstream: signicat, flow: redirect, provider: nbid, acr: http://eidas.europa.eu/LoA/high, label: Norwegian BankID (Signicat)}
  mitid: {upstream: signicat, provider: mitid, acr: http://eidas.europa.eu/LoA/substantial, label: MitID (Signicat)}
  ftn: {upstream: signicat, provider: ftn, acr: http://eidas.europa.eu/LoA/substantial, label: Finnish Trust Network (Signicat)}
  norbankid-eapi: {upstream: idfyed, authn_method: norbankid, label: Norwegian BankID (EAPI)}
  freja-basic: {upstream: freja, level: BASIC, label: Freja Basic}
  freja-email: {upstream: freja, level: EXTENDED, identify_by: email, label: "Freja Extended, by e-mail address"}
  freja-orgid: {upstream: freja, service: organisation, label: Freja Organisation ID}
  eapi-any: {upstream: idfyed, authn_method: any, label: Any eID (EAPI)}
  bankid-oidc: {upstream: broker, amr: bankid, level: loa3, nin: {claim: ssn, country: SE}, label: BankID (OpenID Connect)}
  idporten: {upstream: idporten, acr: http://eidas.europa.eu/LoA/substantial}

apis:
  - {id: "{{.API}}", scopes: [{{.APIScope}}]}

clients:
  - id: {{.ClientID}}
    name: Sample application
    secret: {{.ClientSecret}}
    redirect_uris: &uris [{{range .RedirectURIs}}{{quote .}}, {{end}}]
    post_logout_redirect_uris: &logouts [{{range .PostLogoutURIs}}{{quote .}}, {{end}}]
    methods: &methods [bankid, freja, idfyed, telia, bankid-direct-phone, bankid-broker,
      bankid-eapi, bankid-eapi-qr, bankid-redirect, bankid-phone,
      bankid-phone-redirect, norbankid, mitid, ftn, norbankid-eapi, freja-basic, freja-email, freja-orgid, eapi-any,
      bankid-oidc, idporten]
    scopes: [{{range .Scopes}}{{quote .}}, {{end}}{{range .SigningScopes}}{{quote .}}, {{end}}]
    jwks: {{.JWKS}}
    grant_types: [authorization_code, refresh_token, ciba]
    introspects: [{{.PublicClientID}}]
{{- with .Method}}
    default_acr_values: [{{quote (print "method:" .)}}]
{{- end}}
  - id: {{.PublicClientID}}
    name: Sample application
    redirect_uris: *uris
    post_logout_redirect_uris: *logouts
    methods: *methods
    scopes: [{{range .Scopes}}{{quote .}}, {{end}}]
    grant_types: [authorization_code, refresh_token]
{{- with .Method}}
    default_acr_values: [{{quote (print "method:" .)}}]
{{- end}}

  # The sample town.
  - id: library
    name: The library
    client_uri: {{.Town}}library/
    secret: {{.ClientSecret}}
    redirect_uris: ["{{.Town}}library/callback"]
    methods: &town-methods [bankid, freja]
    scopes: [profile, {{.APIScope}}]
    apis: ["{{.API}}"]
    subject: pairwise
    sector: library
    session_group: town
    session_lifetime: 8h
    backchannel_logout_uri: {{.Town}}library/backchannel-logout
  - id: school
    name: The school
    client_uri: {{.Town}}school/
    secret: {{.ClientSecret}}
    redirect_uris: ["{{.Town}}school/callback"]
    methods: *town-methods
    scopes: [profile, nin]
    subject: pairwise
    sector: school
    session_group: town
    session_lifetime: 30m
    backchannel_logout_uri: {{.Town}}school/backchannel-logout
  - id: cinema
    name: The cinema
    client_uri: {{.Town}}cinema/
    secret: {{.ClientSecret}}
    redirect_uris: ["{{.Town}}cinema/callback"]
    methods: *town-methods
    scopes: [age_over_18]
    subject: transient
