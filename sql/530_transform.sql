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
    plan float8[], lon float8, lat float8, height float8)
RETURNS @postgis@.geometry
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    e2 float8 := plan[14] * (2 - plan[14]);
    ratio float8 := 1 - plan[16];
    radius float8;
    across float8;
    reduced float8;
    phi float8;
    u float8;
    v float8;
    w float8;
    x float8;
    y float8;
    z float8;
BEGIN
    IF NOT (abs(lon) <= 360 AND abs(lat) <= 90 AND abs(height) <= 1e6) THEN
        PERFORM geoid_model.refuse_position(lon, lat, height);
    END IF;
    radius := plan[13] / sqrt(1 - e2 * sind(lat) ^ 2);
    u := (radius + height) * cosd(lat) * cosd(lon);
    v := (radius + height) * cosd(lat) * sind(lon);
    w := (radius * (1 - e2) + height) * sind(lat);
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
        across * cos(phi) + z * sin(phi) - plan[15] * sqrt(1 - e2 * sin(phi) ^ 2));
END
$$;
COMMENT ON FUNCTION geoid_model.transform_point IS 'One geodetic position through a plan.';


-- With no datum named, or the same on both sides, ST_Transform has no shift to choose.
CREATE OR REPLACE FUNCTION geoid_model.change_axes(
    shape @postgis@.geometry, to_geocentric boolean, semi_major_axis float8, flattening float8)
RETURNS @postgis@.geometry
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SET extra_float_digits = 1 AS $$
DECLARE
    before integer := 2 - to_geocentric::integer;
    srids integer[] := '{4979, 4978}';
    definitions text[] := ARRAY[format('+proj=longlat +a=%s +f=%s', semi_major_axis, flattening),
                                format('+proj=geocent +a=%s +f=%s', semi_major_axis, flattening)];
BEGIN
    -- PostGIS keeps what it sets up for SRIDs, and not for text.
    IF semi_major_axis = 6378137 AND flattening = 1 / 298.257223563::float8 THEN
        RETURN @postgis@.ST_Transform(@postgis@.ST_SetSRID(shape, srids[before]), srids[3 - before]);
    END IF;
    RETURN @postgis@.ST_Transform(shape, definitions[before], definitions[3 - before]);
END
$$;
COMMENT ON FUNCTION geoid_model.change_axes IS
'A 3D geometry between geodetic and geocentric coordinates on one ellipsoid.';


CREATE OR REPLACE FUNCTION geoid_model.transform_shape(plan float8[], shape @postgis@.geometry)
RETURNS @postgis@.geometry
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    dimensions smallint := @postgis@.ST_Zmflag(shape);
BEGIN
    shape := CASE dimensions WHEN 0 THEN @postgis@.ST_Force3DZ(shape)
                             WHEN 1 THEN @postgis@.ST_Force4D(shape) ELSE shape END;
    PERFORM geoid_model.refuse_position(x, y, z)
    FROM @postgis@.ST_DumpPoints(shape) vertex,
         @postgis@.ST_X(vertex.geom) x, @postgis@.ST_Y(vertex.geom) y, @postgis@.ST_Z(vertex.geom) z
    WHERE NOT CASE WHEN plan[18] = 1 THEN abs(sqrt(x * x + y * y + z * z) - 6.37e6) <= 1e6
                   ELSE abs(x) <= 360 AND abs(y) <= 90 AND abs(z) <= 1e6 END;
    IF plan[18] = 0 THEN
        shape := geoid_model.change_axes(shape, true, plan[13], plan[14]);
    END IF;
    shape := @postgis@.ST_Affine(shape, plan[1], plan[2], plan[3], plan[4], plan[5], plan[6],
                                 plan[7], plan[8], plan[9], plan[10], plan[11], plan[12]);
    shape := geoid_model.change_axes(shape, false, plan[15], plan[16]);
    RETURN CASE dimensions WHEN 0 THEN @postgis@.ST_Force2D(shape)
                           WHEN 1 THEN @postgis@.ST_Force3DM(shape) ELSE shape END;
END
$$;
COMMENT ON FUNCTION geoid_model.transform_shape IS 'Every vertex of a geometry through a plan.';


CREATE OR REPLACE FUNCTION geoid.transform(
    geometry @postgis@.geometry, transformation text, inverse boolean DEFAULT false)
RETURNS @postgis@.geometry
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    plan float8[] := geoid_model.transform_plan(transformation, inverse, @postgis@.ST_SRID(geometry));
    shape @postgis@.geometry := geometry;
BEGIN
    IF plan[19] <> 0 THEN
        shape := @postgis@.ST_Transform(shape, plan[19]::integer);
    END IF;
    IF @postgis@.ST_IsEmpty(shape) THEN
        NULL;
    ELSIF plan[18] = 0 AND @postgis@.GeometryType(shape) = 'POINT'
          AND @postgis@.ST_Zmflag(shape) = 2 THEN
        shape := geoid_model.transform_point(
            plan, @postgis@.ST_X(shape), @postgis@.ST_Y(shape), @postgis@.ST_Z(shape));
    ELSE
        shape := geoid_model.transform_shape(plan, shape);
    END IF;
    RETURN @postgis@.ST_SetSRID(shape, plan[17]::integer);
END
$$;
COMMENT ON FUNCTION geoid.transform IS
'Apply a stored seven-parameter transformation, or its exact inverse, to every vertex. The geometry may be geographic, projected or geocentric, but its SRID must be of the frame that the transformation starts from. The result is longitude, latitude and ellipsoidal height in the other frame, with that frame''s SRID, or 0 if it has none. A 2D geometry is taken at height 0, and stays 2D.';
