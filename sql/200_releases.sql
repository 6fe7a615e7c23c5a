-- The life of a release: draft, published, withdrawn.
-- Each change rebuilds `served` itself, so that it takes effect even if the trigger is gone.

CREATE OR REPLACE FUNCTION geoid_model.publish_release(release_id integer)
RETURNS void LANGUAGE sql VOLATILE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
BEGIN ATOMIC
    UPDATE geoid_model.releases SET state = 'published', published_at = clock_timestamp()
    WHERE id = release_id;
    SELECT geoid_model.rebuild_served();
END;
COMMENT ON FUNCTION geoid_model.publish_release IS
'How a publisher, who may not UPDATE, publishes a draft.';

CREATE OR REPLACE FUNCTION geoid_model.withdraw_release(release_id integer, reason text)
RETURNS void LANGUAGE sql VOLATILE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
BEGIN ATOMIC
    UPDATE geoid_model.releases
    SET state = 'withdrawn', withdrawn_at = clock_timestamp(), withdrawn_reason = reason
    WHERE id = release_id;
    SELECT geoid_model.rebuild_served();
END;
COMMENT ON FUNCTION geoid_model.withdraw_release IS
'How a publisher, who may not UPDATE, withdraws a release.';

CREATE OR REPLACE FUNCTION geoid.release_at(name text, moment timestamptz)
RETURNS text LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
    label text;
BEGIN
    SELECT r.name || '@' || r.version INTO label
    FROM geoid_model.releases r
    WHERE r.name = release_at.name AND r.published_at <= moment
      AND (r.withdrawn_at IS NULL OR r.withdrawn_at > moment)
    ORDER BY r.version DESC LIMIT 1;
    -- NULL would not do: passed on as a release, it could be taken for the default.
    IF label IS NULL THEN
        RAISE EXCEPTION 'no release named % was in force at %', quote_literal(name), moment
            USING ERRCODE = 'undefined_object',
                  HINT = 'The view geoid.releases gives the times of publication and withdrawal.';
    END IF;
    RETURN label;
END
$$;
COMMENT ON FUNCTION geoid.release_at(text, timestamptz) IS
'The `name@version` that a bare name meant at a moment. An error if no version was then in force.';

CREATE OR REPLACE FUNCTION geoid_model.outline(r geoid_model.releases)
RETURNS @postgis@.geometry LANGUAGE plpgsql STABLE PARALLEL SAFE
AS $$
DECLARE
    placement float8[] := geoid_model.placement(r.frame);
    area @postgis@.geometry := coalesce(
        @postgis@.ST_GeomFromWKB(r.territory), @postgis@.geometry(r.coverage),
        @postgis@.ST_MakeEnvelope(
            r.west, r.south, r.west + r.lon_step * (r.column_count - 1 + r.wraps::integer),
            r.south + r.lat_step * (r.row_count - 1)));
BEGIN
    IF placement IS NOT NULL THEN
        area := geoid_model.placed_shape(@postgis@.ST_Segmentize(area, 1), placement);
    END IF;
    IF r.territory IS NOT NULL AND @postgis@.ST_XMin(area) >= -180 AND @postgis@.ST_XMax(area) <= 180
    THEN
        RETURN @postgis@.ST_SetSRID(@postgis@.ST_Multi(area), 4326);
    ELSIF r.territory IS NOT NULL THEN
        area := @postgis@.ST_CollectionExtract(@postgis@.ST_MakeValid(area), 3);
    END IF;
    RETURN geoid_model.on_globe(area);
END
$$;
COMMENT ON FUNCTION geoid_model.outline IS 'The coverage of a release, in WGS 84.';

CREATE OR REPLACE VIEW geoid_model.default_release AS
SELECT r.id
FROM geoid_model.releases r,
     (SELECT (SELECT c.release FROM geoid_model.default_choices c
              ORDER BY c.id DESC LIMIT 1) AS release) chosen
WHERE r.state = 'published'
  AND (chosen.release IS NULL OR chosen.release IN (r.name, r.name || '@' || r.version))
ORDER BY CASE WHEN chosen.release IS NULL THEN r.published_at END DESC, r.version DESC
LIMIT 1;
COMMENT ON VIEW geoid_model.default_release IS
'The database''s default release: the one chosen, else the last one published.';

CREATE OR REPLACE VIEW geoid.releases AS
SELECT r.id, r.name || '@' || r.version AS release, r.name, r.version, r.state,
       r.id IN (SELECT d.id FROM geoid_model.default_release d) AS is_default,
       r.kind, r.frame, r.vertical_datum, r.tide_system,
       coalesce(b.name || '@' || b.version, run.inputs #>> '{origin, base}') AS base,
       r.run_id, run.recorded_at AS created_at,
       r.published_at, r.withdrawn_at, r.withdrawn_reason,
       r.west, r.south, r.lon_step, r.lat_step, r.row_count, r.column_count, r.has_sigma,
       r.checksum, geoid_model.outline(r)::@postgis@.geometry(MultiPolygon, 4326) AS coverage
FROM geoid_model.releases r
JOIN geoid_model.runs run ON run.id = r.run_id
LEFT JOIN geoid_model.releases b ON b.id = r.base_id;
COMMENT ON VIEW geoid.releases IS
'Every release in any state, with its systems, lineage, grid and coverage. `frame` is that of the ellipsoidal heights which it expects; NULL means not stated. `west` and `south` are in that frame, and `coverage`, cut to its territory, in WGS 84.';
