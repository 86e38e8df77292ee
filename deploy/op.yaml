# The configuration that docker-compose.yml mounts. The variables come from .env.
issuer: ${OP_ISSUER}
listen: ":8080"
admin_listen: ":9090" # reached from the project's network, and from the host's loopback
database: postgres://op@db/op?sslmode=disable # the password is in PGPASSWORD
master_key: ${OP_MASTER_KEY}
old_master_key: ${OP_OLD_MASTER_KEY} # empty, except while you change the master key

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
