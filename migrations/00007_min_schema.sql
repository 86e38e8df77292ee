-- +goose Up

-- A program may use the database if its own last migration has at least this number.
-- A migration that only adds to the schema leaves it alone. Any other sets it to its own number.
ALTER TABLE shared ADD COLUMN min_schema bigint NOT NULL DEFAULT 0;
