-- Stored rows never change, whoever asks. A release only moves forward through its states.

CREATE OR REPLACE FUNCTION geoid_model.refuse_change()
RETURNS trigger LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp
AS $$
BEGIN
    RAISE EXCEPTION '% of %.% is refused: stored rows never change',
                    TG_OP, TG_TABLE_SCHEMA, TG_TABLE_NAME
        USING ERRCODE = 'restrict_violation',
              HINT = 'Load a corrected file, retract the campaign, or publish a new version.';
END
$$;
COMMENT ON FUNCTION geoid_model.refuse_change IS 'The trigger that keeps a table append-only.';

CREATE OR REPLACE FUNCTION geoid_model.refuse_edit()
RETURNS trigger LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp
AS $$
BEGIN
    IF current_setting('geoid.deriving', true) = 'on' THEN
        RETURN NULL;
    END IF;
    RAISE EXCEPTION '% of %.% is refused: its rows are worked out from other tables',
                    TG_OP, TG_TABLE_SCHEMA, TG_TABLE_NAME
        USING ERRCODE = 'restrict_violation',
              HINT = '`geoiddb doctor` checks what is served, and `geoiddb init` mends it.';
END
$$;
COMMENT ON FUNCTION geoid_model.refuse_edit IS
'The trigger that leaves a derived table to the function that fills it.';

-- Every table's guard has the same name.
CREATE OR REPLACE TRIGGER append_only BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE
ON geoid_model.served FOR EACH STATEMENT EXECUTE FUNCTION geoid_model.refuse_edit();
CREATE OR REPLACE TRIGGER append_only BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE
ON geoid_survey.placed_records FOR EACH STATEMENT EXECUTE FUNCTION geoid_model.refuse_edit();

CREATE OR REPLACE FUNCTION geoid_model.refuse_backdating()
RETURNS trigger LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
    backdated boolean;
BEGIN
    -- The argument is the column that ties a row to its run: directly, or through its file.
    EXECUTE format(
        'SELECT EXISTS (SELECT FROM (SELECT DISTINCT %I AS id FROM added) a WHERE id IS NOT NULL'
        ' AND NOT EXISTS (SELECT FROM geoid_model.runs r'
        '                 WHERE r.id = %s AND r.transaction_start = now()))',
        TG_ARGV[0],
        CASE TG_ARGV[0] WHEN 'run_id' THEN 'a.id'
             ELSE '(SELECT f.run_id FROM geoid_survey.source_files f WHERE f.id = a.id)' END)
    INTO backdated;
    IF backdated THEN
        RAISE EXCEPTION 'rows of %.% must belong to a run of the transaction that adds them',
                        TG_TABLE_SCHEMA, TG_TABLE_NAME
            USING ERRCODE = 'restrict_violation';
    END IF;
    RETURN NULL;
END
$$;
COMMENT ON FUNCTION geoid_model.refuse_backdating IS
'The trigger that keeps a finished run, and so the past and a release''s report, from growing.';

CREATE OR REPLACE FUNCTION geoid_model.guard_release()
RETURNS trigger LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET extra_float_digits = 1
AS $$
DECLARE
    may_change text[] := CASE OLD.state || ' to ' || NEW.state
        WHEN 'draft to published' THEN '{state, published_at}'
        WHEN 'published to withdrawn' THEN '{state, withdrawn_at, withdrawn_reason}' END;
BEGIN
    IF TG_OP = 'INSERT' AND NEW.state = 'draft'
       OR to_jsonb(NEW) - may_change = to_jsonb(OLD) - may_change THEN
        RETURN NEW;
    END IF;
    RAISE EXCEPTION 'release %@% cannot be changed: it is made as a draft, published once and '
                    'withdrawn once', NEW.name, NEW.version
        USING ERRCODE = 'restrict_violation';
END
$$;
COMMENT ON FUNCTION geoid_model.guard_release IS
'The trigger that lets a release change its state, forwards, and nothing else.';

CREATE OR REPLACE TRIGGER forward_only BEFORE INSERT OR UPDATE ON geoid_model.releases
FOR EACH ROW EXECUTE FUNCTION geoid_model.guard_release();

DO $$
DECLARE
    stored regclass;
    origin name;
BEGIN
    FOR stored IN
        SELECT oid FROM pg_class
        WHERE relkind = 'r' AND relname NOT IN ('alembic_version', 'served', 'placed_records')
          AND relnamespace IN ('geoid_model'::regnamespace, 'geoid_survey'::regnamespace)
    LOOP
        EXECUTE format(
            'CREATE OR REPLACE TRIGGER append_only BEFORE %s DELETE OR TRUNCATE ON %s '
            'FOR EACH STATEMENT EXECUTE FUNCTION geoid_model.refuse_change()',
            CASE WHEN stored <> 'geoid_model.releases'::regclass THEN 'UPDATE OR' END, stored);
        SELECT attname INTO origin
        FROM pg_attribute, array_position('{run_id, replaced_by, file_id}', attname) rank
        WHERE attrelid = stored AND rank IS NOT NULL ORDER BY rank LIMIT 1;
        IF FOUND THEN
            EXECUTE format(
                'CREATE OR REPLACE TRIGGER own_run AFTER INSERT ON %s REFERENCING NEW TABLE AS added '
                'FOR EACH STATEMENT EXECUTE FUNCTION geoid_model.refuse_backdating(%L)',
                stored, origin);
        END IF;
    END LOOP;
END
$$;
