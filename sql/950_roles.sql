-- The three roles, each of which may do all that the one before may. None may UPDATE, DELETE or TRUNCATE.

REVOKE ALL ON FUNCTION geoid_model.publish_release, geoid_model.withdraw_release FROM PUBLIC;

CREATE OR REPLACE FUNCTION geoid_model.guard_transformation()
RETURNS trigger LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp
AS $$
BEGIN
    IF NEW.release_id IS NULL THEN
        IF NOT has_function_privilege('geoid_model.publish_release(integer)', 'EXECUTE') THEN
            RAISE insufficient_privilege USING MESSAGE =
                'permission denied: a stored transformation is in use at once, so only a '
                'publisher may add one';
        END IF;
    ELSIF NOT EXISTS (
        SELECT FROM geoid_model.releases r
        WHERE (r.id, r.name, r.version, r.state) = (NEW.release_id, NEW.name, NEW.version, 'draft')
    ) THEN
        RAISE restrict_violation USING MESSAGE =
            'a transformation can join only the draft of its own name and version';
    END IF;
    RETURN NEW;
END
$$;
COMMENT ON FUNCTION geoid_model.guard_transformation IS
'The trigger that lets a loader store a transformation only with a draft, to await publication.';

CREATE OR REPLACE TRIGGER publishers_only BEFORE INSERT ON geoid_model.transformations
FOR EACH ROW EXECUTE FUNCTION geoid_model.guard_transformation();

DO $$
DECLARE
    role name;
BEGIN
    FOREACH role IN ARRAY '{geoiddb_reader, geoiddb_loader, geoiddb_publisher}'::name[] LOOP
        IF to_regrole(role) IS NULL THEN
            EXECUTE format('CREATE ROLE %I NOLOGIN', role);
        END IF;
    END LOOP;
EXCEPTION
    -- The owner can work without them; `geoiddb doctor` says how to add them later.
    WHEN insufficient_privilege THEN NULL;
    -- Roles belong to the server, and the set-up of another database has just made them.
    WHEN duplicate_object OR unique_violation THEN NULL;
END
$$;

DO $$
DECLARE
    stored record;
BEGIN
    IF num_nulls(to_regrole('geoiddb_reader'), to_regrole('geoiddb_loader'),
                 to_regrole('geoiddb_publisher')) > 0 THEN
        RETURN;
    END IF;

    GRANT USAGE ON SCHEMA geoid, geoid_model, geoid_survey
        TO geoiddb_reader, geoiddb_loader, geoiddb_publisher;
    -- What another role keeps in these schemas is not ours to grant.
    FOR stored IN
        SELECT c.oid::regclass AS name FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
        WHERE relkind IN ('r', 'v') AND nspname IN ('geoid', 'geoid_model', 'geoid_survey')
          AND pg_has_role(relowner, 'USAGE')
    LOOP
        EXECUTE format('GRANT SELECT ON %s TO geoiddb_reader, geoiddb_loader, geoiddb_publisher',
                       stored.name);
    END LOOP;

    -- Who ran it and when are the server's to say.
    GRANT INSERT (kind, software_version, inputs, settings) ON geoid_model.runs
        TO geoiddb_loader, geoiddb_publisher;
    FOR stored IN
        SELECT oid::regclass AS name, relname = 'default_choices' AS served_at_once
        FROM pg_class
        WHERE relkind = 'r'
          AND relname NOT IN ('alembic_version', 'installations', 'runs', 'served', 'placed_records',
                              'seals')
          AND relnamespace IN ('geoid_model'::regnamespace, 'geoid_survey'::regnamespace)
    LOOP
        EXECUTE format('GRANT INSERT ON %s TO geoiddb_publisher', stored.name);
        IF NOT stored.served_at_once THEN
            EXECUTE format('GRANT INSERT ON %s TO geoiddb_loader', stored.name);
        END IF;
    END LOOP;
    GRANT EXECUTE ON FUNCTION geoid_model.publish_release, geoid_model.withdraw_release
        TO geoiddb_publisher;
END
$$;
