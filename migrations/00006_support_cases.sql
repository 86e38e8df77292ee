-- +goose Up

-- Each order that was started at a vendor in the last few hours. The id is a keyed hash that leads to no login.
-- A login writes only its own orders' rows. A background task adds them to order_totals, and deletes them.
CREATE TABLE orders (
    id         bytea  PRIMARY KEY,
    started_at bigint NOT NULL,
    month      text   NOT NULL,
    client_id  text   NOT NULL,
    upstream   text   NOT NULL,
    kind       text   NOT NULL,
    -- 1 once the vendor has completed the order, and 0 until then.
    completed  bigint NOT NULL
);
CREATE INDEX orders_started ON orders (started_at);

CREATE TABLE order_totals (
    month     text   NOT NULL,
    client_id text   NOT NULL,
    upstream  text   NOT NULL,
    kind      text   NOT NULL,
    started   bigint NOT NULL,
    completed bigint NOT NULL,
    PRIMARY KEY (month, client_id, upstream, kind)
);

-- Keyed hashes of whom the request required, and of whom the order was pushed to. They find an attempt that failed.
ALTER TABLE audit ADD COLUMN required bytea;
ALTER TABLE audit ADD COLUMN sent_to bytea;
CREATE INDEX audit_required ON audit (required) WHERE required IS NOT NULL;
CREATE INDEX audit_sent_to ON audit (sent_to) WHERE sent_to IS NOT NULL;

-- The record's place in the stream of `op audit list --follow`. It is 0 until that command has given it one.
ALTER TABLE audit ADD COLUMN position bigint NOT NULL DEFAULT 0;
CREATE INDEX audit_position ON audit (position, at);

-- The highest position that has been given in a table. It is kept apart, since the row that had it can be deleted.
CREATE TABLE positions (
    id      text   PRIMARY KEY,
    highest bigint NOT NULL
);

-- When an application got its first tokens. The id is the audit record's, which a replica may not update.
CREATE TABLE redemptions (
    id text   PRIMARY KEY,
    at bigint NOT NULL
);
