-- Whole geometries on the portable engine. Only the eight bytes of each Z are rewritten, in the
-- geometry's WKB, so X, Y, M, structure and SRID come back as they were, for every type.

CREATE OR REPLACE FUNCTION geoid_model.position_srid(
    srid integer, has_z boolean, to_normal boolean, frame text, label text)
RETURNS integer LANGUAGE plpgsql STABLE PARALLEL SAFE
AS $$
DECLARE
    definition text;
    problem text;
BEGIN
    IF has_z AND (srid = 4326 OR srid = 4979 AND geoid_model.z_metres() = 1) THEN
        -- Either is WGS 84 as it stands, but the release may refuse that frame.
        IF NOT geoid_model.is_global(frame) THEN
            PERFORM geoid_model.lookup_srid(srid, frame);
        END IF;
        RETURN srid;
    ELSIF has_z AND srid = 0 THEN
        -- That is how geoid.transform labels an oriented frame that has no SRID.
        PERFORM FROM geoid_model.transformations t
        WHERE t.release_id IS NOT NULL AND t.target_srid IS NULL AND t.target_frame = frame LIMIT 1;
        IF FOUND THEN
            RETURN 0;
        END IF;
    END IF;
    SELECT concat(s.srtext, s.proj4text) INTO definition
    FROM @postgis@.spatial_ref_sys s WHERE s.srid = position_srid.srid;
    IF NOT FOUND AND has_z AND srid <> 0 THEN
        RAISE invalid_parameter_value USING
            MESSAGE = format('the geometry (SRID %s) has an SRID that is not in spatial_ref_sys', srid),
            HINT = geoid_model.missing_srid_hint(srid);
    END IF;
    problem := CASE
        WHEN NOT has_z THEN 'is 2D: it has no Z to convert'
        WHEN srid = 0 THEN 'has SRID 0, so its place is unknown: give it one with ST_SetSRID'
        WHEN definition ~ '^GEOCCS|CS\[Cartesian,3\].*geocentric|proj=geocent'
            THEN 'is geocentric, so its Z is no height'
        WHEN to_normal AND definition ~ 'VERT_CS|VERTCRS|geoidgrids'
            THEN format('is in the compound %s, so its Z is a gravity-related height already. If it '
                        'is ellipsoidal after all, give it the horizontal SRID with ST_SetSRID',
                        (geoid_model.describe_z(srid)).name)
    END;
    IF problem IS NOT NULL THEN
        RAISE invalid_parameter_value USING
            MESSAGE = format('the geometry (SRID %s) %s', srid, problem);
    END IF;
    -- Most SRIDs are 2D and in degrees or metres, and the check would slow each of their rows.
    IF NOT (definition LIKE 'GEOGCS[%' OR definition LIKE 'PROJCS[%+units=m %')
       OR definition LIKE '%eight%' OR definition LIKE '%vunits%' THEN
        PERFORM geoid_model.check_z_unit(srid);
    END IF;
    IF definition LIKE '%VERT%' THEN
        PERFORM geoid_model.check_vertical_datum(srid, label);
    END IF;
    RETURN geoid_model.lookup_srid(srid, frame);
END
$$;
COMMENT ON FUNCTION geoid_model.position_srid(integer, boolean, boolean, text, text) IS
'The SRID in which a geometry''s vertices are looked up, or an error if its Z cannot be converted.';

CREATE OR REPLACE FUNCTION geoid_model.places(shape @postgis@.geometry, position_srid integer)
RETURNS @postgis@.geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN position_srid = @postgis@.ST_SRID(shape) THEN shape
            ELSE @postgis@.ST_Transform(@postgis@.ST_Force2D(shape), position_srid) END;
COMMENT ON FUNCTION geoid_model.places IS 'A geometry whose X and Y are where to read the grid.';

CREATE OR REPLACE FUNCTION geoid_model.wkb_integer(wkb bytea, start integer)
RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN get_byte(wkb, start) << 24 | (get_byte(wkb, start + 1) << 16)
       | (get_byte(wkb, start + 2) << 8) | get_byte(wkb, start + 3);
COMMENT ON FUNCTION geoid_model.wkb_integer IS 'The big-endian integer at an offset.';

-- A collection's members simply follow its header, so no depth of nesting needs a stack.
CREATE OR REPLACE FUNCTION geoid_model.vertex_offsets(wkb bytea, width integer)
RETURNS integer[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
AS $$
DECLARE
    offsets integer[] := '{}';
    next integer := 0;
    kind integer;
    runs integer;
    vertices integer;
BEGIN
    WHILE next < length(wkb) LOOP
        kind := geoid_model.wkb_integer(wkb, next + 1) % 1000;
        next := next + 5;
        IF kind = 1 THEN  -- a point, which is empty if it is all NaN
            IF substr(wkb, next + 1, 24) <> decode(repeat('7ff8000000000000', 3), 'hex') THEN
                offsets := offsets || next;
            END IF;
            next := next + width;
            CONTINUE;
        ELSIF kind IN (2, 8) THEN  -- a line or a circular string
            runs := 1;
        ELSE  -- the rings of a polygon or a triangle; or a collection
            runs := CASE WHEN kind IN (3, 17) THEN geoid_model.wkb_integer(wkb, next) ELSE 0 END;
            next := next + 4;
        END IF;
        FOR run IN 1..runs LOOP
            vertices := geoid_model.wkb_integer(wkb, next);
            FOR vertex IN 0..vertices - 1 LOOP
                offsets := offsets || next + 4 + vertex * width;
            END LOOP;
            next := next + 4 + vertices * width;
        END LOOP;
    END LOOP;
    RETURN offsets;
END
$$;
COMMENT ON FUNCTION geoid_model.vertex_offsets IS
'Where each vertex, of `width` bytes, starts in big-endian ISO WKB.';

CREATE OR REPLACE FUNCTION geoid_model.shift_vertices(
    shape @postgis@.geometry, position_srid integer, sign float8, label text)
RETURNS @postgis@.geometry LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE
SET jit = off SET plan_cache_mode = force_generic_plan
AS $$
DECLARE
    srid integer := @postgis@.ST_SRID(shape);
    unit float8 := geoid_model.z_metres();
    wkb bytea := @postgis@.ST_AsBinary(shape, 'XDR');
    offsets integer[] := geoid_model.vertex_offsets(wkb, 8 * @postgis@.ST_NDims(shape));
    -- Every vertex in one LINESTRING Z. The cast from hexadecimal accepts degenerate shapes.
    line @postgis@.geometry := @postgis@.ST_SetSRID(encode(
        '\x00000003ea'::bytea || int4send(cardinality(offsets))
        || (SELECT string_agg(substr(wkb, start + 1, 24), '' ORDER BY n)
            FROM unnest(offsets) WITH ORDINALITY vertex (start, n)),
        'hex')::@postgis@.geometry, srid);
    places @postgis@.geometry := geoid_model.places(line, position_srid);
BEGIN
    IF cardinality(offsets) < @postgis@.ST_NPoints(shape) THEN  -- a point of NaNs, not an empty one
        PERFORM geoid_model.refuse_point('NaN', 'NaN', 'NaN', label);
    END IF;
    SELECT string_agg(
               float8send(v.z + sign * coalesce(
                   c.height_anomaly, geoid_model.refuse_point(v.lon, v.lat, v.z * unit, label))
                   / unit)
               || substr(wkb, v.start + 25, coalesce(v.next + 16, length(wkb)) - v.start - 24),
               '' ORDER BY v.start)
    INTO wkb
    FROM (SELECT @postgis@.ST_X(place), @postgis@.ST_Y(place), @postgis@.ST_Z(vertex), start, next
          FROM (SELECT (@postgis@.ST_DumpPoints(places)).geom, (@postgis@.ST_DumpPoints(line)).geom,
                       unnest(offsets), unnest(offsets[2:])) side_by_side (place, vertex, start, next)
          OFFSET 0) v (lon, lat, z, start, next),
         geoid.convert(v.lon, v.lat, v.z * unit, label) c;
    wkb := substr(@postgis@.ST_AsBinary(shape, 'XDR'), 1, offsets[1] + 16) || wkb;
    RETURN @postgis@.ST_SetSRID(encode(wkb, 'hex')::@postgis@.geometry, srid);
END
$$;
COMMENT ON FUNCTION geoid_model.shift_vertices IS
'A geometry with the anomaly added to, or taken from, the Z of every vertex.';

CREATE OR REPLACE FUNCTION geoid_model.shift_geometry(
    shape @postgis@.geometry, sign float8, release text)
RETURNS @postgis@.geometry LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE
AS $$
DECLARE
    r geoid_model.served := geoid_model.resolve_release(release);
    unit float8 := geoid_model.z_metres();
    srid integer;
    place @postgis@.geometry;
BEGIN
    IF @postgis@.ST_NPoints(shape) = 0 THEN
        RETURN shape;
    END IF;
    srid := geoid_model.position_srid(
        @postgis@.ST_SRID(shape), @postgis@.ST_Zmflag(shape) >= 2, sign < 0, r.frame, r.label);
    IF @postgis@.GeometryType(shape) <> 'POINT' THEN
        RETURN geoid_model.shift_vertices(shape, srid, sign, r.label);
    END IF;
    place := geoid_model.places(shape, srid);
    RETURN @postgis@.ST_Translate(shape, 0, 0, sign * geoid_model.anomaly(
        @postgis@.ST_X(place), @postgis@.ST_Y(place), @postgis@.ST_Z(shape) * unit, r.label) / unit);
END
$$;
COMMENT ON FUNCTION geoid_model.shift_geometry IS 'The checks of `to_normal`, and its way for points.';

CREATE OR REPLACE FUNCTION geoid.to_normal(geometry @postgis@.geometry, release text DEFAULT '')
RETURNS @postgis@.geometry LANGUAGE sql STABLE STRICT PARALLEL SAFE
AS 'SELECT geoid_model.shift_geometry(geometry, -1, release)';
COMMENT ON FUNCTION geoid.to_normal(@postgis@.geometry, text) IS
'The same geometry and SRID with every Z turned from an ellipsoidal into a normal height. Z is in the unit of the setting `geoid.z_unit`. Where that is not set, Z is metres, also where X and Y are feet, as PROJ takes it; such an SRID then gets a warning, once in a connection. Vertices are looked up at their own longitude and latitude if the SRID is of the release''s frame, and otherwise in WGS 84; Z itself is never moved to another frame, so an SRID of another frame gets a warning too, and is an error if it is 3D or the release is oriented. Cast a geography with `::geometry`. It is an error if the geometry is 2D, if its SRID is 0 (unless the release is of an oriented frame that has no other), geocentric or compound (its heights are converted already), or if any vertex has no height. An empty geometry comes back as it is.';

CREATE OR REPLACE FUNCTION geoid.to_ellipsoidal(
    geometry @postgis@.geometry, release text DEFAULT '')
RETURNS @postgis@.geometry LANGUAGE sql STABLE STRICT PARALLEL SAFE
AS 'SELECT geoid_model.shift_geometry(geometry, 1, release)';
COMMENT ON FUNCTION geoid.to_ellipsoidal(@postgis@.geometry, text) IS
'The inverse of `to_normal`: every Z turned from a normal into an ellipsoidal height, in the same unit. A compound SRID is accepted if its Z is upwards, in that unit and in the release''s vertical datum. The SRID is kept, so give the result its horizontal SRID with ST_SetSRID.';
