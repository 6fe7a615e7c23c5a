-- Which frame an SRID is in, so that no datum shift is left to ST_Transform's choice.

-- These two are `frame_key` and `is_global` of geodesy/frames.py.
CREATE OR REPLACE FUNCTION geoid_model.frame_key(frame text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN lower(translate(frame, 'I _.()-', 'i'));  -- in a Turkish locale, lower('I') has no dot
COMMENT ON FUNCTION geoid_model.frame_key IS
'The name of a frame without case and punctuation.';

CREATE OR REPLACE FUNCTION geoid_model.is_global(frame text) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN geoid_model.frame_key(frame) LIKE ANY ('{itrf%,igs%,igb%,wgs84%}');
COMMENT ON FUNCTION geoid_model.is_global IS
'Whether a frame is ITRF, IGS or WGS 84.';


CREATE OR REPLACE FUNCTION geoid_model.missing_srid_hint(srid integer) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN format('Add it to spatial_ref_sys. Or, if PROJ knows the code, unproject with ST_Transform('
              'geometry, ''EPSG:%s'', the SRID of its own longitudes and latitudes).', srid);
COMMENT ON FUNCTION geoid_model.missing_srid_hint IS 'What to do about an SRID that PostGIS lacks.';


-- What the WKT of an SRID says, in either version of WKT. All is NULL where there is none.
-- `geographic_srid` has the longitudes and latitudes of the same datum.
CREATE OR REPLACE FUNCTION geoid_model.describe_srid(
    wanted integer,
    OUT kind text, OUT frame text, OUT geographic_srid integer,
    OUT semi_major_axis float8, OUT inverse_flattening float8)
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    wkt text := (SELECT s.srtext FROM @postgis@.spatial_ref_sys s WHERE s.srid = wanted);
    datum_at integer := strpos(wkt, 'DATUM[');
    shape text := split_part(replace(wkt, 'SPHEROID[', 'ELLIPSOID['), 'ELLIPSOID["', 2);
    numbers text := split_part(split_part(shape, '",', 2), ']', 1);
BEGIN
    IF datum_at = 0 OR shape = '' THEN
        RETURN;
    END IF;
    frame := split_part(left(wkt, datum_at), '"', -2);
    semi_major_axis := split_part(numbers, ',', 1);
    inverse_flattening := split_part(numbers, ',', 2);
    kind := CASE
        WHEN wkt LIKE 'COMP%' THEN 'compound'
        WHEN wkt NOT LIKE '%PRIMEM["Greenwich"%' OR wkt ILIKE '%UNIT["grad"%' THEN 'unusual'
        WHEN wkt LIKE 'PROJC%' OR wkt LIKE '%[PROJCRS[%' THEN 'projected'
        WHEN wkt LIKE 'GEOCCS%' OR wkt LIKE '%CS[Cartesian,3]%' THEN 'geocentric'
        WHEN wkt IS NOT NULL THEN 'geographic'
    END;
    IF kind = 'geographic' THEN
        geographic_srid := wanted;
    ELSIF kind = 'projected' OR kind = 'compound' AND wkt LIKE '%PRIMEM["Greenwich"%' THEN
        geographic_srid := substring(
            wkt, '","?([0-9]+)"?\]\],\s*(?:PROJECTION|CONVERSION|VERT_CS|VERTCRS)');
    END IF;
END
$$;
COMMENT ON FUNCTION geoid_model.describe_srid IS
'The kind, frame and ellipsoid of an SRID.';


-- The SRID in which a geometry's position is read from a release in `frame`: its own longitudes
-- and latitudes if they are of that frame or a global one, and otherwise WGS 84. Heights in an
-- oriented frame are tens of metres from global ones, so there another frame is refused; so is
-- a 3D SRID, which states the frame of its heights.
CREATE OR REPLACE FUNCTION geoid_model.lookup_srid(srid integer, frame text) RETURNS integer
LANGUAGE plpgsql STABLE PARALLEL SAFE
SET max_parallel_workers_per_gather = 0  -- or eager settings start workers for every row
AS $$
DECLARE
    own record := geoid_model.describe_srid(srid);
    own_is_global boolean := geoid_model.is_global(own.frame);
    wanted text := geoid_model.frame_key(frame);
    oriented text;
    started timestamptz := clock_timestamp();
BEGIN
    IF own_is_global AND geoid_model.is_global(frame) IS NOT FALSE
       OR geoid_model.frame_key(own.frame) = wanted THEN
        RETURN coalesce(own.geographic_srid, 4326);
    ELSIF frame IS NULL THEN
        RETURN 4326;
    ELSIF EXISTS (
        SELECT FROM geoid_model.transformations t
        WHERE (t.source_srid, geoid_model.frame_key(t.source_frame)) = (own.geographic_srid, wanted)
           OR (t.target_srid, geoid_model.frame_key(t.target_frame)) = (own.geographic_srid, wanted)
    ) THEN
        RETURN own.geographic_srid;
    END IF;
    SELECT t.name || '@' || t.version INTO oriented
    FROM geoid_model.transformations t
    WHERE t.release_id IS NOT NULL AND t.target_frame = frame
    ORDER BY t.version DESC LIMIT 1;
    IF FOUND THEN
        RAISE invalid_parameter_value USING
            MESSAGE = format('the release is in the oriented frame %s, but the geometry (SRID %s) '
                             'is in %s', frame, srid, coalesce(own.frame, 'another')),
            HINT = format('Take it there first, with geoid.transform(geometry, %L).', oriented);
    ELSIF own.kind <> 'compound' AND srid <> 4326 AND (geoid_model.describe_z(srid)).states_z
          AND (geoid_model.is_global(frame) OR geoid_model.placement(frame) IS NOT NULL) THEN
        RAISE invalid_parameter_value USING
            MESSAGE = format('the geometry (SRID %s) has ellipsoidal heights in %s, and the release '
                             'expects them in %s', srid, own.frame, frame),
            HINT = 'Take it there first with geoid.transform; geoid.transformations lists the ways.';
    ELSIF own.frame IS NOT NULL THEN
        -- A 2D SRID says nothing of Z, and positions of any frame are commonly labelled 4326.
        IF geoid_model.planned_at() >= started THEN
            RAISE WARNING USING
                MESSAGE = format(
                    'the geometry''s SRID, %s, is in %s, which is not the release''s frame, %s. Its '
                    'ellipsoidal heights%s are taken to be in %3$s; if they are not, the result can '
                    'be metres off', srid, own.frame, frame,
                    CASE WHEN own_is_global THEN ' and its positions' END),
                HINT = 'geoid.transform takes a geometry to another frame. Of a view, take lon and '
                       'lat, not the geometry. This is said once in a connection.';
        END IF;
    END IF;
    RETURN coalesce(CASE WHEN own_is_global THEN own.geographic_srid END, 4326);
END
$$;
COMMENT ON FUNCTION geoid_model.lookup_srid IS
'The SRID in which a position is read from a release.';
