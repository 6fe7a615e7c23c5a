-- Keeping geoid_survey.placed_records true, so that a search by place has an index in every frame.

CREATE OR REPLACE FUNCTION geoid_survey.frame_of_file(file_id integer)
RETURNS text LANGUAGE plpgsql STABLE STRICT
AS $$
DECLARE
    -- Loads by earlier versions recorded only what was given as the CRS.
    frame text := (
        SELECT coalesce(r.inputs ->> 'position_frame', (geoid_model.describe_srid(
            substring(upper(f.options ->> 'crs'), '^(?:EPSG:)?([0-9]{1,6})$')::integer)).frame)
        FROM geoid_survey.source_files f JOIN geoid_model.runs r ON r.id = f.run_id
        WHERE f.id = file_id);
BEGIN
    RETURN CASE WHEN NOT geoid_model.is_global(frame) THEN nullif(frame, 'unknown') END;
END
$$;
COMMENT ON FUNCTION geoid_survey.frame_of_file IS 'The frame of a file''s CRS, if that is a local one.';

-- A position is in the frame of its file, else of its record, else the newest of its benchmark.
CREATE OR REPLACE FUNCTION geoid_survey.place_records(names text[])
RETURNS void LANGUAGE plpgsql STRICT SET search_path = pg_catalog, pg_temp SET jit = off
SET plan_cache_mode = force_custom_plan
AS $$
BEGIN
    -- Writers take turns; readers do not wait.
    LOCK TABLE geoid_survey.placed_records IN EXCLUSIVE MODE;
    PERFORM set_config('geoid.deriving', 'on', true);  -- The table's guard lets us by.
    DELETE FROM geoid_survey.placed_records WHERE name IN (SELECT unnest(names));
    WITH files AS MATERIALIZED (
        SELECT id AS source_file_id, geoid_survey.frame_of_file(id) AS of_file
        FROM geoid_survey.source_files
        WHERE id IN (SELECT source_file_id FROM geoid_survey.benchmark_records
                     WHERE name IN (SELECT unnest(names)))),
    framed AS MATERIALIZED (
        SELECT name, id, lon, lat, coalesce(of_file, frame, (
                   SELECT o.frame FROM geoid_survey.records_at('infinity') o
                   WHERE o.name = r.name AND o.frame IS NOT NULL ORDER BY o.id DESC LIMIT 1)) AS frame
        FROM geoid_survey.benchmark_records r LEFT JOIN files USING (source_file_id)
        WHERE name IN (SELECT unnest(names))),
    ways AS MATERIALIZED (SELECT frame, geoid_model.placement(frame) FROM framed GROUP BY frame)
    INSERT INTO geoid_survey.placed_records (name, id, frame, geom)
    SELECT name, id, frame, geoid_model.placed_point(lon, lat, placement)
    FROM framed JOIN ways USING (frame) WHERE placement IS NOT NULL;
    PERFORM set_config('geoid.deriving', '', true);
END
$$;
COMMENT ON FUNCTION geoid_survey.place_records IS 'Work out afresh where some benchmarks lie.';

CREATE OR REPLACE FUNCTION geoid_survey.follow_frames()
RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
    frames text[];
    files integer[];
    names text[];
BEGIN
    IF TG_TABLE_NAME = 'benchmark_records' THEN
        SELECT array_agg(frame) FILTER (WHERE NOT geoid_model.is_global(frame)),
               array_agg(file) FILTER (WHERE geoid_survey.frame_of_file(file) IS NOT NULL)
        INTO frames, files FROM (SELECT DISTINCT frame, source_file_id FROM added) kinds (frame, file);
        IF num_nonnulls(frames, files) > 0 OR EXISTS (SELECT FROM geoid_survey.placed_records) THEN
            names := (SELECT array_agg(name) FROM added a
                      WHERE frame = ANY (frames) OR source_file_id = ANY (files)
                         OR EXISTS (SELECT FROM geoid_survey.placed_records p WHERE p.name = a.name));
        END IF;
    ELSIF TG_TABLE_NAME = 'retractions' THEN
        names := (SELECT array_agg(name) FROM geoid_survey.benchmark_records
                  WHERE campaign_id IN (SELECT campaign_id FROM added)
                    AND name IN (SELECT name FROM geoid_survey.benchmark_records
                                 WHERE NOT geoid_model.is_global(frame)));
    ELSE
        names := (SELECT array_agg(name) FROM geoid_survey.benchmark_records
                  WHERE geoid_model.frame_key(frame) IN (
                      SELECT geoid_model.frame_key(own)
                      FROM added, unnest(ARRAY[source_frame, target_frame]) own
                      WHERE NOT geoid_model.is_global(own)));
    END IF;
    PERFORM geoid_survey.place_records(names);
    RETURN NULL;
END
$$;
COMMENT ON FUNCTION geoid_survey.follow_frames IS 'The trigger that keeps `placed_records` true.';

CREATE OR REPLACE TRIGGER place AFTER INSERT ON geoid_survey.benchmark_records
REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION geoid_survey.follow_frames();
CREATE OR REPLACE TRIGGER place AFTER INSERT ON geoid_survey.retractions
REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION geoid_survey.follow_frames();
CREATE OR REPLACE TRIGGER place AFTER INSERT ON geoid_model.transformations
REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION geoid_survey.follow_frames();

-- Records that were stored before there was such a table.
SELECT geoid_survey.place_records(array_agg(name)) FROM geoid_survey.benchmark_records
WHERE NOT EXISTS (SELECT FROM geoid_survey.placed_records)
  AND (NOT geoid_model.is_global(frame)
       OR source_file_id IN (SELECT id FROM geoid_survey.source_files
                             WHERE geoid_survey.frame_of_file(id) IS NOT NULL));
