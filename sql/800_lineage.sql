-- Questions about one benchmark: its history, its neighbours, and the releases that rest on it.

CREATE OR REPLACE FUNCTION geoid.benchmark_history(name text)
RETURNS TABLE (
    recorded_at timestamptz, run_id integer, job text, actor text,
    campaign text, file text, file_row integer, observed_on date, lon float8, lat float8,
    ellipsoidal_height float8, sigma_ellipsoidal float8, frame text,
    normal_height float8, sigma_normal float8, vertical_datum text, class text, status text,
    retracted_reason text)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT r.recorded_at, r.id, r.kind, r.actor, c.name, f.name, b.source_row, b.observed_on,
           b.lon, b.lat, b.ellipsoidal_height, b.sigma_ellipsoidal, b.frame,
           b.normal_height, b.sigma_normal, b.vertical_datum, b.class, b.status, x.reason
    FROM geoid_survey.benchmark_records b
    JOIN geoid_model.runs r ON r.id = b.run_id
    LEFT JOIN geoid_survey.campaigns c ON c.id = b.campaign_id
    LEFT JOIN geoid_survey.source_files f ON f.id = b.source_file_id
    LEFT JOIN geoid_survey.retractions x ON x.campaign_id = b.campaign_id
    WHERE b.name = normalize(benchmark_history.name)
    ORDER BY b.id;
END;
COMMENT ON FUNCTION geoid.benchmark_history(text) IS
'All that was ever stated about a benchmark, oldest first, with the job, file and row that stated it. A value supersedes the earlier ones of its column; NULL states nothing.';

CREATE OR REPLACE FUNCTION geoid.nearest_benchmarks(lon float8, lat float8, how_many integer DEFAULT 5)
RETURNS TABLE (name text, distance float8, normal_height float8, sigma_normal float8, class text,
               geom @postgis@.geometry)
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SET search_path = pg_catalog, pg_temp SET jit = off
AS $$
#variable_conflict use_variable
DECLARE
    reach float8;  -- degrees of arc within which the answer must lie
    half_width float8 := 180;
BEGIN
    IF NOT (abs(lon) <= 360 AND abs(lat) <= 90) THEN
        RAISE EXCEPTION 'lon %, lat % is not a place: the order is lon, lat', lon, lat
            USING ERRCODE = 'invalid_parameter_value';
    END IF;
    lon := lon - 360 * round(lon / 360);
    -- The index orders by plain degrees, which is not by distance. Its first few still bound
    -- how far the true nearest can be. A local frame puts `geom` up to 0.01° from lon and lat.
    SELECT max(geoid_survey.distance(lon, lat, near.lon, near.lat)) / 111000 + 0.01 INTO reach
    FROM (SELECT b.lon, b.lat FROM geoid.benchmarks_at('infinity') b
          WHERE b.geom IS NOT NULL AND b.status = 'ok' AND b.normal_height IS NOT NULL
          ORDER BY b.geom OPERATOR(@postgis@.<->) @postgis@.ST_SetSRID(@postgis@.ST_Point(lon, lat), 4326)
          LIMIT how_many) near;
    IF abs(lat) + reach < 90 THEN
        half_width := asind(sind(reach) / cosd(lat));
    END IF;
    RETURN QUERY
    SELECT b.name, geoid_survey.distance(lon, lat, b.lon, b.lat), b.normal_height, b.sigma_normal,
           b.class, b.geom
    FROM geoid.benchmarks_at('infinity') b
    WHERE b.status = 'ok' AND b.normal_height IS NOT NULL
      AND (b.geom OPERATOR(@postgis@.&&) @postgis@.ST_MakeEnvelope(
               lon - half_width, lat - reach, lon + half_width, lat + reach, 4326)
           -- The same box, seen from across the antimeridian.
           OR b.geom OPERATOR(@postgis@.&&) @postgis@.ST_MakeEnvelope(
               lon - 360 * sign(lon) - half_width, lat - reach,
               lon - 360 * sign(lon) + half_width, lat + reach, 4326))
    ORDER BY 2, 1
    LIMIT how_many;
END
$$;
COMMENT ON FUNCTION geoid.nearest_benchmarks(float8, float8, integer) IS
'The nearest benchmarks that have a normal height and are neither moved nor destroyed. `distance` is in metres, on a sphere, to their `lon` and `lat` as loaded.';

CREATE OR REPLACE FUNCTION geoid.releases_using(name text)
RETURNS TABLE (release text, state text, via text, ellipsoidal_height float8, normal_height float8)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    WITH RECURSIVE users AS (
        SELECT r.id, r.name || '@' || r.version AS release, r.state, NULL COLLATE "C" AS via,
               b.ellipsoidal_height, b.normal_height
        FROM geoid_model.run_benchmarks b JOIN geoid_model.releases r USING (run_id)
        WHERE b.name = normalize(releases_using.name)
        UNION ALL
        SELECT r.id, r.name || '@' || r.version, r.state, u.release,
               u.ellipsoidal_height, u.normal_height
        FROM users u JOIN geoid_model.releases r ON r.base_id = u.id)
    SELECT u.release, u.state, u.via, u.ellipsoidal_height, u.normal_height
    FROM users u ORDER BY u.id;
END;
COMMENT ON FUNCTION geoid.releases_using(text) IS
'The releases that used a benchmark, with the heights that it had then. `via` names the base through which a release rests on it.';
