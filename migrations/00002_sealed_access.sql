-- +goose Up

-- From here on, all that decides access is inside the sealed value, and the other columns only find rows.
-- The program converts the rows itself, since that takes the master key. It reads the columns
-- for codes and tokens, and former_settings, only then, and leaves them empty.

-- The two new names make a replica of the first release fail, where it would misread.
ALTER TABLE logins RENAME COLUMN version TO revision;
ALTER TABLE clients RENAME COLUMN settings TO former_settings;
UPDATE shared SET revision = revision + 1 WHERE revision > 0;

ALTER TABLE clients ADD COLUMN sealed bytea;
ALTER TABLE logins ADD COLUMN method text NOT NULL DEFAULT '';
ALTER TABLE tickets ADD COLUMN method text NOT NULL DEFAULT '';
ALTER TABLE audit ADD COLUMN actor text NOT NULL DEFAULT '';

-- When an attempt under way counts as abandoned. It is 0 for every other login.
ALTER TABLE logins ADD COLUMN due_at bigint NOT NULL DEFAULT 0;
CREATE INDEX logins_due ON logins (due_at) WHERE due_at > 0;

-- When an order that replicas collect in turns may next be collected.
ALTER TABLE logins ADD COLUMN collect_at bigint NOT NULL DEFAULT 0;
