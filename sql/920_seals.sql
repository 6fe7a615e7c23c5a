-- A copy of each row of `releases` and `transformations` as it was stored. With it `doctor` finds
-- a change made past the guards, such as to a frame or a shift, and `init` takes the change back.

CREATE OR REPLACE FUNCTION geoid_model.to_seal()
RETURNS TABLE (kind text, label text, facts jsonb) LANGUAGE sql STABLE
SET search_path = pg_catalog, pg_temp SET extra_float_digits = 1
AS $$
    -- A release's state moves on, and its checksum holds its territory.
    SELECT 'release', (name || '@' || version) COLLATE "default",
           to_jsonb(r) - '{state, published_at, withdrawn_at, withdrawn_reason, territory}'::text[]
    FROM geoid_model.releases r
    UNION ALL
    SELECT 'transformation', (name || '@' || version) COLLATE "default", to_jsonb(t)
    FROM geoid_model.transformations t
$$;
COMMENT ON FUNCTION geoid_model.to_seal IS 'What may never change, as it stands.';

CREATE OR REPLACE FUNCTION geoid_model.digest_of(facts jsonb)
RETURNS bytea LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp
RETURN sha256(convert_to(facts::text, 'UTF8'));
COMMENT ON FUNCTION geoid_model.digest_of IS 'What tells a damaged copy from a damaged original.';

CREATE OR REPLACE FUNCTION geoid_model.seal()
RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp
AS $$
BEGIN
    INSERT INTO geoid_model.seals (kind, label, facts, digest)
    SELECT *, geoid_model.digest_of(facts) FROM geoid_model.to_seal()
    WHERE kind || 's' = TG_TABLE_NAME AND label IN (SELECT name || '@' || version FROM added);
    RETURN NULL;
END
$$;
COMMENT ON FUNCTION geoid_model.seal IS 'The trigger that copies a new row to `seals`.';

CREATE OR REPLACE TRIGGER seal AFTER INSERT ON geoid_model.releases
REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION geoid_model.seal();
CREATE OR REPLACE TRIGGER seal AFTER INSERT ON geoid_model.transformations
REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION geoid_model.seal();

CREATE OR REPLACE FUNCTION geoid_model.broken_seals()
RETURNS TABLE (kind text, label text, facts jsonb, changed text[]) LANGUAGE sql STABLE
SET search_path = pg_catalog, pg_temp
AS $$
    SELECT * FROM (
        SELECT s.kind, s.label, s.facts,
               CASE WHEN t.facts IS NOT NULL THEN ARRAY(
                   SELECT key FROM jsonb_each(s.facts) WHERE value <> t.facts -> key ORDER BY key) END
        FROM (SELECT DISTINCT ON (kind, label) * FROM geoid_model.seals
              WHERE digest = geoid_model.digest_of(facts) ORDER BY kind, label, id DESC) s
        LEFT JOIN geoid_model.to_seal() t USING (kind, label)) compared (kind, label, facts, changed)
    WHERE changed IS DISTINCT FROM '{}' ORDER BY kind, label
$$;
COMMENT ON FUNCTION geoid_model.broken_seals IS
'The rows that differ from their copies, with the columns that do, or NULL if the row is gone.';

-- Rows that were stored before there was such a table, or whose copy is damaged.
INSERT INTO geoid_model.seals (kind, label, facts, digest)
SELECT *, geoid_model.digest_of(facts) FROM geoid_model.to_seal()
WHERE (kind, label) NOT IN (SELECT kind, label FROM geoid_model.seals
                            WHERE digest = geoid_model.digest_of(facts));
