-- +goose Up

-- The subs that `op subjects import` has given people at a client, in place of ours.
CREATE TABLE imported_subjects (
    -- A keyed hash of the client and the person.
    id            text   PRIMARY KEY,
    client_id     text   NOT NULL,
    -- Which of the client's imports added the row. It counts only once that import has finished.
    import_number bigint NOT NULL,
    -- Keyed hashes of the identity number, and of the sub.
    person        bytea  NOT NULL,
    sub_hash      bytea  NOT NULL,
    sealed        bytea  NOT NULL
);
CREATE INDEX imported_subjects_import ON imported_subjects (client_id, import_number);
CREATE INDEX imported_subjects_person ON imported_subjects (person);
CREATE INDEX imported_subjects_sub ON imported_subjects (sub_hash);
