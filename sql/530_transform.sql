-- geoid.transform in portable SQL. The native engine follows the same plan in C.

CREATE OR REPLACE FUNCTION geoid_model.refuse_position(x float8, y float8, z float8)
RETURNS void
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RAISE invalid_parameter_value USING
        MESSAGE = format('(%s, %s, %s) is no position on the Earth', x, y, z),
        HINT = 'The order is longitude, latitude, ellipsoidal height, in degrees and metres.';
END
$$;
COMMENT ON FUNCTION geoid_model.refuse_position IS 'The error of both engines for a bad vertex.';


CREATE OR REPLACE FUNCTION geoid_model.transform_point(
    plan float8[], u float8, v float8, w float8)
RETURNS @postgis@.geometry
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    e2 float8 := plan[14] * (2 - plan[14]);
    ratio float8 := 1 - plan[16];
    radius float8;
    across float8;
    reduced float8;
    phi float8;
    x float8;
    y float8;
    z float8;
    unit float8 := coalesce(plan[20], 1);  -- A query begun before an upgrade has a shorter plan.
BEGIN
    IF NOT (CASE WHEN plan[18] = 1 THEN abs(sqrt(u * u + v * v + w * w) - 6.37e6) <= 2e6
                 ELSE geoid_model.is_valid_point(u, v, w * unit) END) THEN
        PERFORM geoid_model.refuse_position(u, v, w);
    END IF;
    IF plan[18] = 0 THEN
        w := w * unit;
        v := CASE WHEN abs(v) < 1e-30 THEN 0 ELSE v END;  -- or its square would underflow
        radius := plan[13] / sqrt(1 - e2 * sind(v) ^ 2);
        across := (radius + w) * cosd(v);
        w := (radius * (1 - e2) + w) * sind(v);
        v := across * sind(u);
        u := across * cosd(u);
    END IF;
    x := plan[1] * u + plan[2] * v + plan[3] * w + plan[10];
    y := plan[4] * u + plan[5] * v + plan[6] * w + plan[11];
    z := plan[7] * u + plan[8] * v + plan[9] * w + plan[12];

    -- Bowring's iteration.
    e2 := 1 - ratio * ratio;
    across := sqrt(x * x + y * y);
    reduced := atan2(z, ratio * across);
    FOR step IN 1..2 LOOP
        phi := atan2(z + e2 * plan[15] / ratio * sin(reduced) ^ 3,
                     across - e2 * plan[15] * cos(reduced) ^ 3);
        reduced := atan2(ratio * sin(phi), cos(phi));
    END LOOP;
    RETURN @postgis@.ST_MakePoint(
        degrees(atan2(y, x)), degrees(phi),
        (across * cos(phi) + z * sin(phi) - plan[15] * sqrt(1 - e2 * sin(phi) ^ 2)) / unit);
END
$$;
COMMENT ON FUNCTION geoid_model.transform_point IS
'One position through a plan: longitude, latitude and height, or geocentric X, Y and Z.';


-- Only the bytes of the coordinates are rewritten, in the WKB, so structure and M stay as they are.
-- A 21st element of the plan is the number of steps towards the height that comes out as 0.
CREATE OR REPLACE FUNCTION geoid_model.transform_vertices(plan float8[], shape @postgis@.geometry)
RETURNS @postgis@.geometry
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    wkb bytea := @postgis@.ST_AsBinary(shape, 'XDR');
    width integer := CASE WHEN @postgis@.ST_Zmflag(shape) >= 2 THEN 24 ELSE 16 END;
    missing_z bytea := float8send(CASE WHEN plan[18] = 1 THEN 'NaN'::float8 ELSE 0 END);
    pieces bytea[] := '{}';
    done integer := 0;
    start integer;
    given @postgis@.geometry;
    vertex @postgis@.geometry;
    height float8;
BEGIN
    FOREACH start IN ARRAY geoid_model.vertex_offsets(wkb, 8 * @postgis@.ST_NDims(shape)) LOOP
        given := @postgis@.ST_GeomFromEWKB(
            '\x00000003e9'::bytea || substr(substr(wkb, start + 1, width) || missing_z, 1, 24));
        -- PostGIS reads a vertex of NaNs as an empty point.
        height := coalesce(@postgis@.ST_Z(given), 'NaN');
        FOR step IN 0..coalesce(plan[21], 0) LOOP
            vertex := geoid_model.transform_point(
                plan, coalesce(@postgis@.ST_X(given), 'NaN'), coalesce(@postgis@.ST_Y(given), 'NaN'),
                height);
            height := height - @postgis@.ST_Z(vertex);
        END LOOP;
        pieces := pieces || (substr(wkb, done + 1, start - done)
                             || substr(@postgis@.ST_AsBinary(vertex, 'XDR'), 6, width));
        done := start + width;
    END LOOP;
    RETURN (SELECT encode(string_agg(piece, '' ORDER BY n), 'hex')::@postgis@.geometry
            FROM unnest(pieces || substr(wkb, done + 1)) WITH ORDINALITY pieces (piece, n));
END
$$;
COMMENT ON FUNCTION geoid_model.transform_vertices IS 'Every vertex of a geometry through a plan.';


CREATE OR REPLACE FUNCTION geoid_model.transformed(
    geometry @postgis@.geometry, transformation text, inverse boolean)
RETURNS @postgis@.geometry
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    plan float8[] := geoid_model.transform_plan(
        transformation, inverse, @postgis@.ST_SRID(geometry), @postgis@.ST_Zmflag(geometry) >= 2);
    shape @postgis@.geometry := geometry;
BEGIN
    IF plan[19] <> 0 THEN
        shape := @postgis@.ST_Transform(shape, plan[19]::integer);
    END IF;
    IF @postgis@.GeometryType(shape) = 'POINT' AND @postgis@.ST_Zmflag(shape) = 2
       AND NOT @postgis@.ST_IsEmpty(shape) THEN
        shape := geoid_model.transform_point(
            plan, @postgis@.ST_X(shape), @postgis@.ST_Y(shape), @postgis@.ST_Z(shape));
    ELSIF @postgis@.ST_NPoints(shape) > 0 THEN
        -- A 2D vertex is at height 0 in the source frame, whichever way it goes.
        plan[21] := 2 * (inverse AND @postgis@.ST_Zmflag(shape) < 2)::integer;
        shape := geoid_model.transform_vertices(plan, shape);
    END IF;
    RETURN @postgis@.ST_SetSRID(shape, plan[17]::integer);
END
$$;
COMMENT ON FUNCTION geoid_model.transformed IS 'The work of `transform`.';

CREATE OR REPLACE FUNCTION geoid.transform(
    geometry @postgis@.geometry, transformation text, inverse boolean DEFAULT false)
RETURNS @postgis@.geometry LANGUAGE sql STABLE STRICT PARALLEL SAFE
AS 'SELECT geoid_model.transformed(geometry, transformation, inverse)';
COMMENT ON FUNCTION geoid.transform(@postgis@.geometry, text, boolean) IS
'Apply a stored seven-parameter transformation, or its exact inverse, to every vertex. The geometry may be geographic, projected or geocentric, but its SRID must be of the frame that the transformation starts from. The result is longitude, latitude and ellipsoidal height in the other frame, with that frame''s SRID, or 0 if it has none. Heights are in the unit of `geoid.z_unit`, as in `to_normal`. A 2D geometry stays 2D, and is taken at height 0 in the transformation''s source frame either way, so that it comes back where it was.';
