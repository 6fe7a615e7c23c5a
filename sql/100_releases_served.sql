-- Which release a name means. Every name that can be asked for has a row in `served`, with all
-- that is needed to find a point's tile, so that a conversion resolves it in one look-up.
-- The row named '' is the database's default.

CREATE OR REPLACE FUNCTION geoid_model.rebuild_served()
RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp
AS $$
BEGIN
    -- Writers take turns; readers do not wait, and see the old rows until the commit.
    LOCK TABLE geoid_model.served IN EXCLUSIVE MODE;
    PERFORM set_config('geoid.deriving', 'on', true);  -- The table's guard lets us by.
    DELETE FROM geoid_model.served;
    INSERT INTO geoid_model.served (
        name, label, first_tile, west, south, lon_step, lat_step, lon_slack, lat_slack,
        last_column, last_row, outline, frame, withdrawn_reason)
    SELECT * FROM geoid_model.to_serve
    ORDER BY name;  -- A scan for the default then stops at its first row.
    PERFORM set_config('geoid.deriving', '', true);
END
$$;
COMMENT ON FUNCTION geoid_model.rebuild_served IS 'Fill `served` afresh from the releases.';

CREATE OR REPLACE FUNCTION geoid_model.follow_releases()
RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp
AS $$
BEGIN
    PERFORM geoid_model.rebuild_served();
    RETURN NULL;
END
$$;
COMMENT ON FUNCTION geoid_model.follow_releases IS 'The trigger that keeps `served` true.';

CREATE OR REPLACE TRIGGER serve AFTER INSERT OR UPDATE ON geoid_model.releases
FOR EACH ROW WHEN (NEW.state <> 'draft') EXECUTE FUNCTION geoid_model.follow_releases();
CREATE OR REPLACE TRIGGER serve AFTER INSERT ON geoid_model.default_choices
FOR EACH STATEMENT EXECUTE FUNCTION geoid_model.follow_releases();

CREATE OR REPLACE FUNCTION geoid_model.work_out_layout(s geoid_model.served)
RETURNS geoid_model.layout LANGUAGE sql IMMUTABLE PARALLEL SAFE
AS $$
    SELECT s.first_tile, s.west, s.south, s.lon_step, s.lat_step, s.last_column * s.lon_step + 1e-9,
           greatest(s.west, -360), least(s.west + s.last_column * s.lon_step, s.west + 359, 360),
           greatest(s.south - 1e-9, -90), least(s.south + s.last_row * s.lat_step + 1e-9, 90),
           s.outline IS NOT NULL, s.withdrawn_reason IS NOT NULL
$$;
COMMENT ON FUNCTION geoid_model.work_out_layout IS 'The column `layout`, from the rest of its row.';

CREATE OR REPLACE FUNCTION geoid_model.keep_layout()
RETURNS trigger LANGUAGE plpgsql
AS $$
BEGIN
    NEW.layout := geoid_model.work_out_layout(NEW);
    RETURN NEW;
END
$$;
COMMENT ON FUNCTION geoid_model.keep_layout IS 'The trigger that fills that column.';

CREATE OR REPLACE TRIGGER lay_out BEFORE INSERT ON geoid_model.served
FOR EACH ROW EXECUTE FUNCTION geoid_model.keep_layout();


CREATE OR REPLACE FUNCTION geoid_model.guard_tiles()
RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
    release_id bigint;
BEGIN
    FOR release_id IN SELECT DISTINCT id / 1000000000000 FROM added LOOP
        -- The lock keeps the release a draft until this transaction ends.
        PERFORM FROM geoid_model.releases WHERE id = release_id AND state = 'draft' FOR SHARE;
        IF NOT FOUND THEN
            RAISE restrict_violation USING MESSAGE = 'tiles can be added only to a draft';
        END IF;
    END LOOP;
    RETURN NULL;
END
$$;
COMMENT ON FUNCTION geoid_model.guard_tiles IS 'The trigger that keeps a published grid, and its territory, as they are.';

CREATE OR REPLACE TRIGGER drafts_only AFTER INSERT ON geoid_model.tiles
REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION geoid_model.guard_tiles();
CREATE OR REPLACE TRIGGER drafts_only AFTER INSERT ON geoid_model.territory_pieces
REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION geoid_model.guard_tiles();


CREATE OR REPLACE FUNCTION geoid_model.name_or_setting(release text)
RETURNS text LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE release WHEN '' THEN coalesce(current_setting('geoid.release', true), '') ELSE release END;
COMMENT ON FUNCTION geoid_model.name_or_setting IS 'The name given, else the setting geoid.release.';

-- PL/pgSQL gets a row sooner from a SQL function than from a query of its own.
CREATE OR REPLACE FUNCTION geoid_model.served_as(wanted text)
RETURNS geoid_model.served LANGUAGE sql STABLE STRICT PARALLEL SAFE
AS 'SELECT s FROM geoid_model.served s WHERE name = wanted';
COMMENT ON FUNCTION geoid_model.served_as IS 'The row of `served` for a name, if there is one.';

CREATE OR REPLACE FUNCTION geoid_model.layout_of(wanted text)
RETURNS geoid_model.layout LANGUAGE sql STABLE STRICT PARALLEL SAFE
AS 'SELECT layout FROM geoid_model.served WHERE name = wanted';
COMMENT ON FUNCTION geoid_model.layout_of IS 'One column of that row, which is sooner still.';

CREATE OR REPLACE FUNCTION geoid_model.refuse_release(wanted text)
RETURNS void LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
    chosen text := (SELECT release FROM geoid_model.default_choices ORDER BY id DESC LIMIT 1);
    meant geoid_model.releases;
BEGIN
    SELECT * INTO meant FROM geoid_model.releases
    WHERE coalesce(nullif(wanted, ''), chosen) IN (name, name || '@' || version)
    ORDER BY state = 'draft', version DESC LIMIT 1;
    IF meant.state = 'withdrawn' THEN
        RAISE object_not_in_prerequisite_state USING
            MESSAGE = format('release %s@%s was withdrawn: %s',
                             meant.name, meant.version, meant.withdrawn_reason),
            HINT = format('For an audit, SET geoid.allow_withdrawn = on and name it as %s@%s.',
                          meant.name, meant.version);
    END IF;
    RAISE undefined_object USING
        MESSAGE = CASE WHEN meant.state = 'draft'
                       THEN format('release %s@%s is a draft, which converts nothing until it '
                                   'is published', meant.name, meant.version)
                       WHEN wanted = '' THEN 'there is no default release'
                       ELSE format('there is no release %L', wanted) END
            || coalesce((SELECT '; published are: '
                                || string_agg(name || '@' || version, ', ' ORDER BY name, version)
                         FROM geoid_model.releases WHERE state = 'published'),
                        '; none is published'),
        HINT = 'The view geoid.releases lists them all, and `geoiddb publish` publishes a draft.';
END
$$;
COMMENT ON FUNCTION geoid_model.refuse_release IS 'Raise the reason why a name is not served.';

CREATE OR REPLACE FUNCTION geoid_model.resolve_release(release text)
RETURNS geoid_model.served LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE
AS $$
DECLARE
    wanted text := geoid_model.name_or_setting(release);
    r geoid_model.served := geoid_model.served_as(wanted);
BEGIN
    IF r.label IS NULL AND getdatabaseencoding() = 'UTF8' THEN
        wanted := normalize(wanted);
        r := geoid_model.served_as(wanted);
    END IF;
    IF r.label IS NULL OR r.withdrawn_reason IS NOT NULL AND
            nullif(current_setting('geoid.allow_withdrawn', true), '')::boolean IS NOT TRUE THEN
        PERFORM geoid_model.refuse_release(wanted);
    END IF;
    IF r.layout IS NULL THEN  -- a snapshot from before the upgrade that added the column
        r.layout := geoid_model.work_out_layout(r);
    END IF;
    RETURN r;
END
$$;
COMMENT ON FUNCTION geoid_model.resolve_release IS
'The release that a caller means and may use, or an error. Both engines resolve names here.';
