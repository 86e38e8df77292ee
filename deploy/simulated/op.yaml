# The configuration that compose.yml mounts. Its keys and passwords are public: use none of them elsewhere.
issuer: http://127.0.0.1:8080
listen: ":8080"
admin_listen: 127.0.0.1:9090
database: postgres://op:simulated@db/op?sslmode=disable
master_key: c2ltdWxhdGVkIGFuZCBrbm93biB0byBldmVyeW9uZSE=

upstreams:
  idfyed:
    type: eapi
    url: http://localhost:8410/main-eapi/begin
    company: acme
    mac_key: c2ltdWxhdG9yLW9ubHkhIQ==
  freja:
    type: freja
    url: https://localhost:8411
    client_cert: /var/lib/portvakt/freja.crt
    client_key: /var/lib/portvakt/freja.key
    ca: /var/lib/portvakt/freja-root.pem
    signing_certs: [/var/lib/portvakt/freja-jws.pem]
  signicat:
    type: signicat
    url: http://localhost:8410
    client_id: acme
    client_secret: simulator-only-secret
    account_id: a-sdge-simulator

methods:
  bankid: {upstream: signicat, flow: headless}
  freja: {upstream: freja}
  telia: {upstream: idfyed, authn_method: telia}
