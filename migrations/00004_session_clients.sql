-- +goose Up

-- The hash of a secret in the browser that began the login, for as long as a logout there must end it. Otherwise empty.
ALTER TABLE logins ADD COLUMN browser text NOT NULL DEFAULT '';
CREATE INDEX logins_browser ON logins (browser) WHERE browser <> '';

-- The same for a session. A logout finds it by this even if the browser has not got the session's own cookie.
ALTER TABLE tickets ADD COLUMN browser text NOT NULL DEFAULT '';
CREATE INDEX tickets_browser ON tickets (browser) WHERE browser <> '';

-- The applications that a person has entered in a session, if they share it or want to hear of its end.
-- When the session ends, a row that is sealed becomes a back-channel logout to deliver, and any other is deleted.
CREATE TABLE session_clients (
    id         text    PRIMARY KEY,
    session_id text    NOT NULL,
    client_id  text    NOT NULL,
    browser    text    NOT NULL,
    -- Keyed hashes of the identity number if there is one, and of what the sub is made from.
    person     bytea,
    person_key bytea,
    method     text    NOT NULL,
    -- When to try the delivery next. It is 0 until the session has ended.
    due_at     bigint  NOT NULL,
    attempts   bigint  NOT NULL,
    expires_at bigint  NOT NULL,
    sealed     bytea
);
CREATE INDEX session_clients_session ON session_clients (session_id);
CREATE INDEX session_clients_browser ON session_clients (browser);
CREATE INDEX session_clients_due ON session_clients (due_at) WHERE due_at > 0;
CREATE INDEX session_clients_expiry ON session_clients (expires_at);
