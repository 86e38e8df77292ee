-- +goose Up

-- The hash of a secret in the browser that began the login, for as long as a logout there must end it. Otherwise empty.
ALTER TABLE logins ADD COLUMN browser text NOT NULL DEFAULT '';
CREATE INDEX logins_browser ON logins (browser) WHERE browser <> '';

-- The applications that a person has entered in a session, if they share it or want to hear of its end.
-- When the session ends, a row that is sealed becomes a back-channel logout to deliver, and any other is deleted.
CREATE TABLE session_clients (
    id         text    PRIMARY KEY,
    session_id text    NOT NULL,
    client_id  text    NOT NULL,
    person     bytea,
    method     text    NOT NULL,
    -- When to try the delivery next. It is 0 until the session has ended.
    due_at     bigint  NOT NULL,
    attempts   bigint  NOT NULL,
    expires_at bigint  NOT NULL,
    sealed     bytea
);
CREATE INDEX session_clients_session ON session_clients (session_id);
CREATE INDEX session_clients_due ON session_clients (due_at) WHERE due_at > 0;
CREATE INDEX session_clients_expiry ON session_clients (expires_at);
