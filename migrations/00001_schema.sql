-- +goose Up

-- Times are Unix milliseconds. A column named sealed is AES-GCM, bound to its table and id.

-- The revision rises with each change to the four tables below, which replicas keep in memory.
CREATE TABLE shared (
    id       integer PRIMARY KEY CHECK (id = 1),
    revision bigint NOT NULL
);
INSERT INTO shared (id, revision) VALUES (1, 0);

CREATE TABLE data_keys (
    id        bigint PRIMARY KEY,
    wrapped   bytea  NOT NULL,
    handover  bytea,
    active_at bigint NOT NULL
);

CREATE TABLE secrets (
    id     text  PRIMARY KEY,
    sealed bytea NOT NULL
);

CREATE TABLE keys (
    id         text   PRIMARY KEY,
    algorithm  text   NOT NULL,
    state      text   NOT NULL,
    created_at bigint NOT NULL,
    changed_at bigint NOT NULL,
    sealed     bytea  NOT NULL
);

CREATE TABLE clients (
    id       text PRIMARY KEY,
    settings text NOT NULL
);

-- Codes and tokens begin with their login's id, so none needs an index.
CREATE TABLE logins (
    id             text   PRIMARY KEY,
    client_id      text   NOT NULL,
    stage          text   NOT NULL,
    version        bigint NOT NULL,
    expires_at     bigint NOT NULL,
    person         bytea,
    code_hash      bytea,
    code_binding   bytea,
    code_expires   bigint NOT NULL DEFAULT 0,
    access_hash    bytea,
    access_expires bigint NOT NULL DEFAULT 0,
    family_hash    bytea,
    refresh_hash   bytea,
    sealed         bytea  NOT NULL
);
CREATE INDEX logins_expiry ON logins (expires_at);

-- Pushed requests and single sign-on sessions.
CREATE TABLE tickets (
    id         text   PRIMARY KEY,
    client_id  text   NOT NULL,
    expires_at bigint NOT NULL,
    person     bytea,
    sealed     bytea  NOT NULL
);
CREATE INDEX tickets_expiry ON tickets (expires_at);

-- Used JWT ids, and limits that all replicas share.
CREATE TABLE counters (
    id         bytea  PRIMARY KEY,
    hits       bigint NOT NULL,
    expires_at bigint NOT NULL
);
CREATE INDEX counters_expiry ON counters (expires_at);

CREATE TABLE audit (
    id        text   PRIMARY KEY,
    at        bigint NOT NULL,
    kind      text   NOT NULL,
    outcome   text   NOT NULL,
    client_id text   NOT NULL,
    method    text   NOT NULL,
    amr       text   NOT NULL,
    acr       text   NOT NULL,
    sub       text   NOT NULL,
    address   text   NOT NULL,
    detail    text   NOT NULL,
    person    bytea,
    sealed    bytea
);
CREATE INDEX audit_time ON audit (at);
CREATE INDEX audit_person ON audit (person) WHERE person IS NOT NULL;
