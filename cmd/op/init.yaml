# Portvakt's configuration. `op check` tries it, and `op serve` runs it.
# In any value, ${NAME} reads the environment and ${file:PATH} reads a file.

# The address that people and applications reach. In production: https://id.example.se
issuer: http://127.0.0.1:8080
listen: 127.0.0.1:8080
# Metrics and health checks. Keep this one private.
admin_listen: 127.0.0.1:9090
# trusted_proxies: [10.0.0.0/8]

# An SQLite file, or for production postgres://op@db.example.se/op
# To change it later, move the data with `op database copy`: an empty database gives every person a new sub.
database: op.db
# Keep a copy apart from the database's backups. Without it, every person's sub is lost.
master_key: ${file:master.key}

# This is `op simulate`, whose key is public: anyone can log in as anyone.
# Replace it with your vendor's service before real people log in.
upstreams:
  idfyed:
    type: eapi
    url: http://localhost:8410/main-eapi/begin
    company: acme
    mac_key: c2ltdWxhdG9yLW9ubHkhIQ==

# What a person can choose.
methods:
  bankid: {upstream: idfyed, authn_method: bankid-otherunit}

# Register an application with:
#   op clients add shop --redirect-uri https://shop.example.se/callback --method bankid
