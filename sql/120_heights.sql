-- The height functions of the portable engine. `geoiddb engine native` replaces the bodies of
-- those that native/ also has, and leaves their signatures, comments and grants.
-- Those must be LANGUAGE sql: a running query fails if its PL/pgSQL function changes language.

-- The planner inlines this into the caller's query. OFFSET 0 makes it work each step out once,
-- at the price that these steps are not handed to parallel workers.
CREATE OR REPLACE FUNCTION geoid.convert(
    lon float8, lat float8, ellipsoidal_height float8, release text DEFAULT '')
RETURNS TABLE (normal_height float8, height_anomaly float8, sigma float8, release text, status text)
LANGUAGE sql STABLE PARALLEL SAFE ROWS 1
AS $$
    SELECT ellipsoidal_height - nullif(v.anomaly, 'NaN'), nullif(v.anomaly, 'NaN'),
           CASE WHEN t.sigma IS NOT NULL AND v.anomaly <> 'NaN' THEN nullif(coalesce(
               geoid_model.value_at(t.sigma, c.i, c.j, c.x, c.y, r.lon_slack, r.lat_slack),
               geoid_model.refuse_tile(r.label)), 'NaN') END,
           r.label,
           CASE v.anomaly = 'NaN' WHEN false THEN 'ok' WHEN true THEN 'nodata'
                ELSE CASE WHEN r.label IS NOT NULL
                           AND geoid_model.is_valid_point(lon, lat, ellipsoidal_height)
                          THEN 'outside' ELSE 'invalid' END END
    FROM (SELECT label, outline, lon_slack, lat_slack, (layout).*
          FROM geoid_model.resolve_release($4) OFFSET 0) r
    CROSS JOIN LATERAL (
        SELECT geoid_model.tile_id(r.first_tile, floor(x)::integer, floor(y)::integer) AS tile,
               floor(x)::integer & 15 AS i, x - floor(x) AS x,
               floor(y)::integer & 15 AS j, y - floor(y) AS y
        FROM (SELECT geoid_model.cells_east(lon, r.west, r.lon_step, r.lon_from, r.lon_to, r.width),
                     geoid_model.cells_north(
                         lat, ellipsoidal_height, r.south, r.lat_step, r.lat_from, r.lat_to)
              OFFSET 0) place (x, y)
        OFFSET 0) c
    LEFT JOIN geoid_model.tiles t ON t.id = c.tile
    CROSS JOIN LATERAL (
        SELECT CASE WHEN c.tile IS NOT NULL AND (
                        r.outline IS NULL OR geoid_model.is_inner_cell(t.inner_cells, c.i, c.j)
                        OR CASE npoints(r.outline)
                           WHEN 1 THEN geoid_model.in_territory(
                               r.first_tile, geoid_model.spot(r.west, lon, lat))
                           ELSE r.outline @> geoid_model.spot(r.west, lon, lat) END) IS NOT FALSE
                    THEN coalesce(
                        geoid_model.value_at(t.anomaly, c.i, c.j, c.x, c.y, r.lon_slack, r.lat_slack),
                        geoid_model.refuse_tile(r.label)) END AS anomaly) v
$$;
COMMENT ON FUNCTION geoid.convert(float8, float8, float8, text) IS
'One row for a point: its normal height, the anomaly and its standard deviation in metres, the `name@version` used, and a status. It never raises over a point: unless the status is `ok` the numbers are NULL, and it is `outside` (the coverage), `nodata` (beside a node without a value) or `invalid` (NULL, not finite, no longitude and latitude, or a height over 2,000 km from zero). Call it as `FROM points, geoid.convert(lon, lat, height)`, which is also the fastest form on the portable engine.';

CREATE OR REPLACE FUNCTION geoid_model.release_covers(release text, spot point)
RETURNS boolean LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE
AS $$
DECLARE
    r geoid_model.served := geoid_model.served_as(geoid_model.name_or_setting(release));
BEGIN
    RETURN CASE npoints(r.outline) WHEN 1 THEN geoid_model.in_territory(r.first_tile, spot)
                                   ELSE r.outline @> spot END;
END
$$;
COMMENT ON FUNCTION geoid_model.release_covers IS 'Whether a point is in the coverage.';

-- Starting a query is most of the cost. There are two, and a third in a cell that the outline
-- crosses. Whatever is unusual is left to geoid.convert.
CREATE OR REPLACE FUNCTION geoid_model.anomaly(lon float8, lat float8, height float8, release text)
RETURNS float8 LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE
AS $$
DECLARE
    r geoid_model.layout := geoid_model.layout_of(geoid_model.name_or_setting(release));
    x float8 := geoid_model.cells_east(lon, r.west, r.lon_step, r.lon_from, r.lon_to, r.width);
    y float8 := geoid_model.cells_north(lat, height, r.south, r.lat_step, r.lat_from, r.lat_to);
    i integer := floor(x)::integer;
    j integer := floor(y)::integer;
    t geoid_model.anomaly_tile := geoid_model.anomalies_of(geoid_model.tile_id(r.first_tile, i, j));
BEGIN
    RETURN coalesce(
        CASE WHEN r.is_withdrawn OR t.inner_cells IS NULL THEN NULL
             WHEN NOT r.has_outline OR geoid_model.is_inner_cell(t.inner_cells, i & 15, j & 15)
               OR geoid_model.release_covers(release, geoid_model.spot(r.west, lon, lat))
             THEN nullif(geoid_model.bilinear(
                 t.anomaly, i & 15, j & 15, (i & 15) + 1, (j & 15) + 1, x - i, y - j), 'NaN') END,
        geoid_model.anomaly_or_refusal(lon, lat, height, release));
END
$$;
COMMENT ON FUNCTION geoid_model.anomaly IS 'The anomaly at a point, or an error.';

CREATE OR REPLACE FUNCTION geoid_model.anomaly_or_refusal(
    lon float8, lat float8, height float8, release text)
RETURNS float8 LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE
AS $$
BEGIN
    RETURN coalesce((SELECT c.height_anomaly FROM geoid.convert(lon, lat, height, $4) c),
                    geoid_model.refuse_point(lon, lat, height, release));
END
$$;
COMMENT ON FUNCTION geoid_model.anomaly_or_refusal IS 'The slow way to the same result.';

CREATE OR REPLACE FUNCTION geoid.height_anomaly(lon float8, lat float8, release text DEFAULT '')
RETURNS float8 LANGUAGE sql STABLE STRICT PARALLEL SAFE
AS 'SELECT geoid_model.anomaly(lon, lat, 0, release)';
COMMENT ON FUNCTION geoid.height_anomaly(float8, float8, text) IS
'The height of the quasigeoid or geoid above the ellipsoid, in metres. `release` is `name@version`, or a name for its newest published version; left out, it is the setting `geoid.release`, else the database''s default. NULL in gives NULL out. A point outside the coverage or beside a nodata node is an error.';

CREATE OR REPLACE FUNCTION geoid_model.sigma(lon float8, lat float8, release text)
RETURNS float8 LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE
AS $$
BEGIN
    RETURN (SELECT CASE c.status WHEN 'ok' THEN c.sigma
                                 ELSE geoid_model.refuse_point(lon, lat, 0, $3) END
            FROM geoid.convert(lon, lat, 0, $3) c);
END
$$;
COMMENT ON FUNCTION geoid_model.sigma IS 'The sigma at a point, or an error.';

CREATE OR REPLACE FUNCTION geoid.height_sigma(lon float8, lat float8, release text DEFAULT '')
RETURNS float8 LANGUAGE sql STABLE STRICT PARALLEL SAFE
AS 'SELECT geoid_model.sigma(lon, lat, release)';
COMMENT ON FUNCTION geoid.height_sigma(float8, float8, text) IS
'The standard deviation of the height anomaly, in metres; NULL where the release has none. Releases and errors are as in `height_anomaly`.';

CREATE OR REPLACE FUNCTION geoid.normal_height(
    lon float8, lat float8, ellipsoidal_height float8, release text DEFAULT '')
RETURNS float8 LANGUAGE sql STABLE STRICT PARALLEL SAFE
AS 'SELECT ellipsoidal_height - geoid_model.anomaly(lon, lat, ellipsoidal_height, release)';
COMMENT ON FUNCTION geoid.normal_height(float8, float8, float8, text) IS
'The ellipsoidal height less the height anomaly, in metres. The height must be in the frame that the release expects (`frame` in the view `releases`). Releases and errors are as in `height_anomaly`.';

CREATE OR REPLACE FUNCTION geoid.ellipsoidal_height(
    lon float8, lat float8, normal_height float8, release text DEFAULT '')
RETURNS float8 LANGUAGE sql STABLE STRICT PARALLEL SAFE
AS 'SELECT normal_height + geoid_model.anomaly(lon, lat, normal_height, release)';
COMMENT ON FUNCTION geoid.ellipsoidal_height(float8, float8, float8, text) IS
'The normal height plus the height anomaly, in metres, in the frame of the release. Releases and errors are as in `height_anomaly`.';

CREATE OR REPLACE FUNCTION geoid_model.check_migration(from_release text, to_release text)
RETURNS void LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE
AS $$
DECLARE
    source geoid_model.served := geoid_model.resolve_release(from_release);
    target geoid_model.served := geoid_model.resolve_release(to_release);
BEGIN
    IF source.frame <> target.frame THEN
        IF geoid_model.frame_key(source.frame) <> geoid_model.frame_key(target.frame) AND NOT (
                geoid_model.is_global(source.frame) AND geoid_model.is_global(target.frame)) THEN
            RAISE invalid_parameter_value USING
                MESSAGE = format('release %s expects ellipsoidal heights in %s and release %s in '
                                 '%s, so a height cannot pass straight between them',
                                 source.label, source.frame, target.label, target.frame),
                HINT = 'Use geoid.to_ellipsoidal, then geoid.transform, then geoid.to_normal.';
        END IF;
    END IF;
END
$$;
COMMENT ON FUNCTION geoid_model.check_migration IS
'Raise unless two releases take the same ellipsoidal heights.';

CREATE OR REPLACE FUNCTION geoid_model.tide_step(from_release text, to_release text)
RETURNS float8 LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE
AS $$
DECLARE
    source bigint := (geoid_model.resolve_release(from_release)).first_tile / 1000000000000;
    target bigint := (geoid_model.resolve_release(to_release)).first_tile / 1000000000000;
BEGIN
    RETURN (SELECT coalesce((s.tide_system = 'tide-free')::integer
                            - (t.tide_system = 'tide-free')::integer, 0)
            FROM geoid_model.releases s, geoid_model.releases t
            WHERE s.id = source AND t.id = target);
END
$$;
COMMENT ON FUNCTION geoid_model.tide_step IS
'How many times the permanent uplift an ellipsoidal height gains between two releases: 1, -1 or 0.';

CREATE OR REPLACE FUNCTION geoid_model.migrated(
    lon float8, lat float8, normal_height float8, from_release text, to_release text)
RETURNS float8 LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE
AS $$
DECLARE
    height float8;
    square float8;
BEGIN
    PERFORM geoid_model.check_migration(from_release, to_release);
    height := geoid.ellipsoidal_height(lon, lat, normal_height, from_release);
    square := (1 - cosd(2 * lat)) / 2;  -- of the sine, which itself could underflow
    height := height + geoid_model.tide_step(from_release, to_release)
                       * (0.06034 - 0.17901 * square - 0.00182 * square * square);
    RETURN geoid.normal_height(lon, lat, height, to_release);
END
$$;
COMMENT ON FUNCTION geoid_model.migrated IS 'The work of `migrate_height`.';

CREATE OR REPLACE FUNCTION geoid.migrate_height(
    lon float8, lat float8, normal_height float8, from_release text, to_release text DEFAULT '')
RETURNS float8 LANGUAGE sql STABLE STRICT PARALLEL SAFE
AS 'SELECT geoid_model.migrated(lon, lat, normal_height, from_release, to_release)';
COMMENT ON FUNCTION geoid.migrate_height(float8, float8, float8, text, text) IS
'A normal height made with one release, as another would have given it from the same ellipsoidal height, in metres. That height is brought from the one''s tide system to the other''s, where both state one. It is an error if the two expect heights of different frames, unless both are global (WGS 84, ITRF).';
