# The configuration that docker-compose.yml mounts. The variables come from .env.
issuer: ${OP_ISSUER}
listen: ":8080"
admin_listen: 127.0.0.1:9090
database: postgres://op@db/op?sslmode=disable # the password is in PGPASSWORD
master_key: ${OP_MASTER_KEY}

# A proxy on the host arrives from one of Docker's own networks.
# Narrow this to your proxy if you publish the port beyond loopback.
trusted_proxies: [172.16.0.0/12, 192.168.0.0/16]

upstreams:
  idfyed:
    type: eapi
    url: ${EAPI_URL}
    company: ${EAPI_COMPANY}
    mac_key: ${EAPI_MAC_KEY}

methods:
  bankid: {upstream: idfyed, authn_method: bankid-otherunit}

# Applications are kept in the database: add one with `op clients add`.
