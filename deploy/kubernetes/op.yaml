# The configuration that the pods mount. Each file under /run/secrets/portvakt is a key of the secret called portvakt.
issuer: https://id.example.se
listen: ":8080"
admin_listen: ":9090"
database: ${file:/run/secrets/portvakt/database-url}
master_key: ${file:/run/secrets/portvakt/master-key}

# Narrow this to the addresses of your ingress controller's pods.
trusted_proxies: [10.0.0.0/8]
# Time for the ingress to stop sending requests to a pod that is going away.
shutdown_delay: 10s

upstreams:
  idfyed:
    type: eapi
    url: https://test.idfyed.com/main-eapi/begin
    company: acme
    mac_key: ${file:/run/secrets/portvakt/eapi-mac-key}

methods:
  bankid: {upstream: idfyed, authn_method: bankid-otherunit}
