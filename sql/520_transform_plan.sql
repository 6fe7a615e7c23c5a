-- All that geoid.transform decides before it sees a coordinate. Both engines follow this plan.

-- The twelve numbers of target = matrix · source + shift: the matrix by rows, then the shift.
CREATE OR REPLACE FUNCTION geoid_model.helmert_affine(
    t geoid_model.transformations, inverse boolean)
RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    x float8 := radians(t.rx / 3600);
    y float8 := radians(t.ry / 3600);
    z float8 := radians(t.rz / 3600);
    scale float8 := (1 + t.scale_ppm * 1e-6) ^ CASE WHEN inverse THEN -1 ELSE 1 END;
    m float8[];
BEGIN
    IF t.exact THEN
        m := ARRAY[
            cos(y) * cos(z), cos(x) * sin(z) + sin(x) * sin(y) * cos(z),
            sin(x) * sin(z) - cos(x) * sin(y) * cos(z),
            -cos(y) * sin(z), cos(x) * cos(z) - sin(x) * sin(y) * sin(z),
            sin(x) * cos(z) + cos(x) * sin(y) * sin(z),
            sin(y), -sin(x) * cos(y), cos(x) * cos(y)];
    ELSIF inverse THEN
        -- The small-angle matrix R has the inverse (Rᵀ + r·rᵀ) / (1 + |r|²).
        m := ARRAY[1 + x * x, z + x * y, x * z - y,
                   x * y - z, 1 + y * y, x + y * z,
                   y + x * z, y * z - x, 1 + z * z];
        scale := scale / (1 + x * x + y * y + z * z);
    ELSE
        m := ARRAY[1, z, -y, -z, 1, x, y, -x, 1];
    END IF;
    IF inverse <> (t.convention = 'position_vector') THEN
        m := ARRAY[m[1], m[4], m[7], m[2], m[5], m[8], m[3], m[6], m[9]];
    END IF;
    FOR i IN 1..9 LOOP
        m[i] := scale * m[i];
    END LOOP;
    IF inverse THEN
        RETURN m || ARRAY[-(m[1] * t.tx + m[2] * t.ty + m[3] * t.tz),
                          -(m[4] * t.tx + m[5] * t.ty + m[6] * t.tz),
                          -(m[7] * t.tx + m[8] * t.ty + m[9] * t.tz)];
    END IF;
    RETURN m || ARRAY[t.tx, t.ty, t.tz];
END
$$;
COMMENT ON FUNCTION geoid_model.helmert_affine IS
'A transformation, or its exact inverse, as a matrix and a shift.';


-- How well an SRID's frame fits one end of a transformation: 2 if it is that end, 1 if both are
-- global frames, which users label alike, and otherwise 0.
CREATE OR REPLACE FUNCTION geoid_model.frame_likeness(
    frame text, end_frame text, end_srid integer)
RETURNS integer
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    labelled text := (geoid_model.describe_srid(end_srid)).frame;
BEGIN
    RETURN CASE
        WHEN geoid_model.frame_key(frame)
             IN (geoid_model.frame_key(end_frame), geoid_model.frame_key(labelled)) THEN 2
        WHEN geoid_model.is_global(frame)
             AND geoid_model.is_global(coalesce(labelled, end_frame)) THEN 1
        ELSE 0
    END;
END
$$;
COMMENT ON FUNCTION geoid_model.frame_likeness IS
'How well a frame fits one end of a transformation.';


-- Elements 1–12 are those of helmert_affine; 13–14 and 15–16 the semi-major axis and flattening
-- before and after; 17 the SRID of the result; 18 is 1 for geocentric input; 19 the SRID to
-- which projected input is unprojected, or 0; and 20 the metres in a unit of height.
CREATE OR REPLACE FUNCTION geoid_model.transform_plan(
    transformation text, inverse boolean, srid integer, has_z boolean)
RETURNS float8[]
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    t geoid_model.transformations := geoid_model.find_transformation(transformation);
    before integer := 1 + inverse::integer;
    after integer := 3 - before;
    frames text[] := ARRAY[t.source_frame, t.target_frame];
    srids integer[] := ARRAY[t.source_srid, t.target_srid];
    axes float8[] := ARRAY[t.source_semi_major_axis, t.target_semi_major_axis];
    flattenings float8[] := ARRAY[1 / t.source_inverse_flattening, 1 / t.target_inverse_flattening];
    plan float8[] := geoid_model.helmert_affine(t, inverse) || ARRAY[
        axes[before], flattenings[before], axes[after], flattenings[after],
        coalesce(srids[after], 0), 0, 0, CASE WHEN has_z THEN geoid_model.z_metres() ELSE 1 END];
    own record;
    likeness integer;
    problem text;
BEGIN
    IF srid = coalesce(srids[before], 0) THEN
        RETURN plan;
    END IF;
    own := geoid_model.describe_srid(srid);
    likeness := geoid_model.frame_likeness(own.frame, frames[before], srids[before]);
    problem := CASE
        WHEN srid = 0 THEN 'has no SRID'
        WHEN own.kind IS NULL THEN 'has no WKT in spatial_ref_sys'
        WHEN own.kind = 'compound'
            THEN format('has gravity-related heights, not ellipsoidal ones: it is in %s',
                        (geoid_model.describe_z(srid)).name)
        WHEN own.kind = 'unusual' THEN 'is not in degrees from Greenwich'
        WHEN own.kind = 'projected' AND own.geographic_srid IS NULL
            THEN 'does not name the SRID of its longitudes and latitudes'
        WHEN geoid_model.frame_likeness(own.frame, frames[after], srids[after]) > likeness
            THEN format('is in %s already; for the way back, give inverse => %s',
                        own.frame, (NOT inverse)::text)
        WHEN likeness = 0 AND (srids[before] IS NOT NULL OR geoid_model.is_global(frames[before]))
            THEN format('is in %s', own.frame)
        WHEN own.kind <> 'geocentric' AND (
                abs(own.semi_major_axis - axes[before]) > 0.001
                OR abs(own.inverse_flattening * flattenings[before] - 1) > 1e-7)
            THEN 'is on another ellipsoid'
    END;
    IF problem IS NOT NULL THEN
        RAISE invalid_parameter_value USING
            MESSAGE = format(
                '%s@%s%s takes coordinates in %s, but the geometry (SRID %s) %s',
                t.name, t.version, CASE WHEN inverse THEN ' inverted' END,
                coalesce(frames[before], 'an unnamed frame'), srid, problem),
            HINT = CASE WHEN srid <> 0 AND own.kind IS NULL
                THEN geoid_model.missing_srid_hint(srid)
                ELSE format('If it is only mislabelled, and holds longitude, latitude and '
                            'ellipsoidal height in that frame, use ST_SetSRID(geometry, %s).',
                            coalesce(srids[before], 0)) END;
    END IF;
    IF has_z AND own.kind <> 'geocentric' THEN
        PERFORM geoid_model.check_z_unit(srid);
        -- PROJ might convert such a Z as it unprojects, or might not.
        IF plan[20] <> 1 AND own.kind = 'projected' AND (geoid_model.describe_z(srid)).states_z THEN
            RAISE invalid_parameter_value USING MESSAGE = format(
                'the geometry (SRID %s) is in %s, which is 3D and not in metres: give it the 2D SRID',
                srid, (geoid_model.describe_z(srid)).name);
        END IF;
    END IF;
    plan[18] := (own.kind = 'geocentric')::integer;
    plan[19] := CASE WHEN own.kind = 'projected' THEN own.geographic_srid ELSE 0 END;
    RETURN plan;
END
$$;
COMMENT ON FUNCTION geoid_model.transform_plan(text, boolean, integer, boolean) IS
'The numbers that transform a geometry of this SRID; an error if it is in the wrong frame.';
