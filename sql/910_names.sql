-- The limit on new names, which is `LONGEST_NAME` of geoiddb/ceilings.py. A CHECK would also bind
-- what is stored already.

CREATE OR REPLACE FUNCTION geoid_model.refuse_long_name()
RETURNS trigger LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
    long text;
BEGIN
    -- The arguments are what is named, and the names of a row.
    EXECUTE format('SELECT name FROM (SELECT %s FROM added) given (name) WHERE length(name) > 200',
                   TG_ARGV[1]) INTO long;
    IF long IS NOT NULL THEN
        RAISE string_data_right_truncation USING MESSAGE = format(
            'the name of a %s has at most 200 characters, and %L... has %s',
            TG_ARGV[0], left(long, 20), length(long));
    END IF;
    RETURN NULL;
END
$$;
COMMENT ON FUNCTION geoid_model.refuse_long_name IS 'The trigger that keeps new names short.';

DO $$
DECLARE
    named record;
BEGIN
    FOR named IN
        SELECT * FROM (VALUES
            ('geoid_model.releases'::regclass, 'release', 'name'),
            ('geoid_model.transformations', 'transformation', 'name'),
            ('geoid_survey.campaigns', 'campaign', 'name'),
            -- A record from no file is of a mark that is stored already.
            ('geoid_survey.benchmark_records', 'mark',
             'CASE WHEN source_file_id IS NOT NULL THEN name END')) own (stored, what, names)
        UNION ALL
        SELECT c.oid, 'mark', 'unnest(ARRAY["from", "to"])'
        FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid AND a.attname = 'from'
        WHERE c.relkind = 'r' AND c.relnamespace = 'geoid_survey'::regnamespace
    LOOP
        EXECUTE format(
            'CREATE OR REPLACE TRIGGER short_names AFTER INSERT ON %s REFERENCING NEW TABLE AS added '
            'FOR EACH STATEMENT EXECUTE FUNCTION geoid_model.refuse_long_name(%L, %L)',
            named.stored, named.what, named.names);
    END LOOP;
END
$$;
