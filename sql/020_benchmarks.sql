-- Campaigns and benchmarks, now and as they stood at any time.
-- BEGIN ATOMIC bodies are bound when created, so they need no search_path and still inline.

CREATE OR REPLACE VIEW geoid_survey.live_campaigns AS
SELECT c.id, c.name
FROM geoid_survey.campaigns c
WHERE NOT EXISTS (SELECT FROM geoid_survey.retractions x WHERE x.campaign_id = c.id);
COMMENT ON VIEW geoid_survey.live_campaigns IS 'The campaigns that were not retracted.';

CREATE OR REPLACE VIEW geoid.campaigns AS
SELECT c.id, c.name, made.recorded_at AS created_at,
       ARRAY(SELECT f.name FROM geoid_survey.source_files f
             WHERE f.campaign_id = c.id ORDER BY f.id) AS files,
       undone.recorded_at AS retracted_at, x.reason AS retracted_reason
FROM geoid_survey.campaigns c
JOIN geoid_model.runs made ON made.id = c.run_id
LEFT JOIN geoid_survey.retractions x ON x.campaign_id = c.id
LEFT JOIN geoid_model.runs undone ON undone.id = x.run_id;
COMMENT ON VIEW geoid.campaigns IS 'Every campaign with its files, the retracted ones too.';

CREATE OR REPLACE FUNCTION geoid_survey.distance(lon1 float8, lat1 float8, lon2 float8, lat2 float8)
RETURNS float8 LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
RETURN 2 * 6371008.8 * asin(float8smaller(1, sqrt(
    sind((lat2 - lat1) / 2) ^ 2 + cosd(lat1) * cosd(lat2) * sind((lon2 - lon1) / 2) ^ 2)));
COMMENT ON FUNCTION geoid_survey.distance IS 'Metres along a sphere of the Earth''s mean radius.';

CREATE OR REPLACE FUNCTION geoid_survey.records_at(moment timestamptz)
RETURNS SETOF geoid_survey.benchmark_records LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT b.*
    FROM geoid_survey.benchmark_records b
    WHERE (moment = 'infinity'
           OR b.run_id IN (SELECT r.id FROM geoid_model.runs r WHERE r.recorded_at <= moment))
      AND coalesce(b.campaign_id, 0) <> ALL (ARRAY(
          SELECT x.campaign_id
          FROM geoid_survey.retractions x JOIN geoid_model.runs r ON r.id = x.run_id
          WHERE r.recorded_at <= moment));
END;
COMMENT ON FUNCTION geoid_survey.records_at IS
'The benchmark records that had been loaded, and not retracted, by a moment.';

CREATE OR REPLACE FUNCTION geoid_survey.marks_at(moment timestamptz)
RETURNS TABLE (
    id bigint, name text, lon float8, lat float8,
    ellipsoidal_height float8, sigma_ellipsoidal float8, frame text, epoch float8,
    normal_height float8, sigma_normal float8, vertical_datum text,
    class text, status text, is_cors boolean, is_gravity boolean, is_tide_gauge boolean)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT p.id, p.name, p.lon, p.lat,
           e.ellipsoidal_height, e.sigma_ellipsoidal, e.frame, e.epoch,
           n.normal_height, n.sigma_normal, n.vertical_datum,
           s.class, coalesce(s.status, 'ok'), coalesce(s.cors, false),
           coalesce(s.gravity, false), coalesce(s.tide_gauge, false)
    FROM geoid_survey.records_at(moment) p
    LEFT JOIN LATERAL (
        SELECT * FROM geoid_survey.records_at(moment) r
        WHERE r.name = p.name AND r.ellipsoidal_height IS NOT NULL ORDER BY r.id DESC LIMIT 1
    ) e ON true
    LEFT JOIN LATERAL (
        SELECT * FROM geoid_survey.records_at(moment) r
        WHERE r.name = p.name AND r.normal_height IS NOT NULL ORDER BY r.id DESC LIMIT 1
    ) n ON true
    LEFT JOIN LATERAL (
        SELECT (array_remove(array_agg(r.class ORDER BY r.id DESC), NULL))[1] AS class,
               (array_remove(array_agg(r.status ORDER BY r.id DESC), NULL))[1] AS status,
               (array_remove(array_agg(r.is_cors ORDER BY r.id DESC), NULL))[1] AS cors,
               (array_remove(array_agg(r.is_gravity ORDER BY r.id DESC), NULL))[1] AS gravity,
               (array_remove(array_agg(r.is_tide_gauge ORDER BY r.id DESC), NULL))[1] AS tide_gauge
        FROM geoid_survey.records_at(moment) r WHERE r.name = p.name
    ) s ON true
    -- One record stands for each benchmark, so that a search by place can use its index:
    -- the newest that has a position, else the newest.
    WHERE NOT EXISTS (
        SELECT FROM geoid_survey.records_at(moment) q
        WHERE q.name = p.name AND (q.lon IS NOT NULL, q.id) > (p.lon IS NOT NULL, p.id));
END;
COMMENT ON FUNCTION geoid_survey.marks_at IS 'The benchmarks at a moment, without their geometry.';

CREATE OR REPLACE FUNCTION geoid.benchmarks_at(moment timestamptz)
RETURNS TABLE (
    id bigint, name text, lon float8, lat float8,
    ellipsoidal_height float8, sigma_ellipsoidal float8, frame text, epoch float8,
    normal_height float8, sigma_normal float8, vertical_datum text,
    class text, status text, is_cors boolean, is_gravity boolean, is_tide_gauge boolean,
    geom @postgis@.geometry)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    -- Joined so, the nearest to a place can be found by the index.
    SELECT p.id, p.name, b.lon, b.lat, b.ellipsoidal_height, b.sigma_ellipsoidal, b.frame, b.epoch,
           b.normal_height, b.sigma_normal, b.vertical_datum, b.class, b.status, b.is_cors,
           b.is_gravity, b.is_tide_gauge, p.geom
    FROM geoid_survey.positions p,
         LATERAL (SELECT * FROM geoid_survey.marks_at(moment) m
                  WHERE m.name = p.name AND m.id = p.id LIMIT 1) b;
END;
COMMENT ON FUNCTION geoid.benchmarks_at(timestamptz) IS
'The view `benchmarks` as it stood at a moment: without what was loaded, accepted or retracted later.';

-- A function would lose the geometry's type, which QGIS needs; a cast would hide it from its index.
CREATE OR REPLACE VIEW geoid.benchmarks AS
SELECT b.id, b.name, b.lon, b.lat, b.ellipsoidal_height, b.sigma_ellipsoidal, b.frame, b.epoch,
       b.normal_height, b.sigma_normal, b.vertical_datum, b.class, b.status, b.is_cors,
       b.is_gravity, b.is_tide_gauge, p.geom
FROM geoid_survey.marks_at('infinity') b
JOIN geoid_survey.positions p USING (name, id);
COMMENT ON VIEW geoid.benchmarks IS
'One row a benchmark, with the position, heights and status that were loaded or accepted last. `lon` and `lat` are as loaded, and `geom` is that place in WGS 84.';
