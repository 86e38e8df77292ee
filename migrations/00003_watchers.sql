-- +goose Up

-- Each running replica holds a lease, and keeps extending it. The orders of a
-- replica whose lease has expired, or is missing, are adopted by the others.
CREATE TABLE leases (
    id         text   PRIMARY KEY,
    expires_at bigint NOT NULL
);

-- The lease of the replica that follows this login's order. It is empty for a login without an order.
ALTER TABLE logins ADD COLUMN lease_id text NOT NULL DEFAULT '';
CREATE INDEX logins_lease ON logins (lease_id) WHERE lease_id <> '';

-- Orders that are under way get a lease that nobody holds, so that a replica adopts them.
-- The first release called every unfinished login pending.
UPDATE logins SET lease_id = 'before schema 3' WHERE stage IN ('waiting', 'pending');

-- The revision in the table shared that last changed this client. A replica reads only the clients that have changed.
ALTER TABLE clients ADD COLUMN revision bigint NOT NULL DEFAULT 0;
CREATE INDEX clients_revision ON clients (revision);
