-- What the Z of a geometry is: the setting geoid.z_unit, and what an SRID states.

-- IMMUTABLE makes this run when the expression that calls it is planned, which is once in a
-- connection. So a time read just before is no later only that once, and a warning need not come
-- with every row. A setting could not remember it, since none may be changed in a parallel plan.
CREATE OR REPLACE FUNCTION geoid_model.planned_at() RETURNS timestamptz
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS 'BEGIN RETURN clock_timestamp(); END';
COMMENT ON FUNCTION geoid_model.planned_at IS 'When its caller was first run in this connection.';

CREATE OR REPLACE FUNCTION geoid_model.refuse_z_unit() RETURNS float8
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RAISE invalid_parameter_value USING MESSAGE =
        format('geoid.z_unit is %L: give m, ft or us-ft', current_setting('geoid.z_unit'));
END
$$;
COMMENT ON FUNCTION geoid_model.refuse_z_unit IS 'The error for a unit that is not known.';

CREATE OR REPLACE FUNCTION geoid_model.z_metres() RETURNS float8 LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE coalesce(current_setting('geoid.z_unit', true), '')
    WHEN '' THEN 1::float8 WHEN 'm' THEN 1 WHEN 'ft' THEN 0.3048 WHEN 'us-ft' THEN 1200::float8 / 3937
    ELSE geoid_model.refuse_z_unit() END;
COMMENT ON FUNCTION geoid_model.z_metres IS 'The metres in one unit of Z.';

-- `unit` is that of Z where `states_z`, and otherwise that of projected X and Y. `datums` are the
-- names of the vertical datum of a compound SRID.
CREATE OR REPLACE FUNCTION geoid_model.describe_z(
    wanted integer, OUT name text, OUT states_z boolean, OUT unit text, OUT metres float8,
    OUT is_down boolean, OUT datums text[])
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    s @postgis@.spatial_ref_sys := (SELECT r FROM @postgis@.spatial_ref_sys r WHERE r.srid = wanted);
    wkt text := coalesce(s.srtext, '');
    vertical integer := greatest(strpos(wkt, 'VERT_CS['), strpos(wkt, 'VERTCRS['));
    axis integer := strpos(lower(wkt), 'axis["ellipsoidal height');
    part text;
BEGIN
    name := coalesce(nullif(split_part(wkt, '"', 2), ''), s.proj4text);
    states_z := vertical > 0 OR axis > 0;
    IF vertical > 0 THEN
        part := substr(wkt, vertical);
        datums := ARRAY[split_part(part, '"', 2), split_part(split_part(part, 'DATUM[', 2), '"', 2)]
            || ARRAY(SELECT 'EPSG:' || code[1] FROM regexp_matches(part, '"EPSG","?([0-9]+)', 'g') code);
        part := split_part(part, 'UNIT["', 2);
    ELSIF axis > 0 THEN
        part := split_part(substr(wkt, axis), 'UNIT["', 2);
    END IF;
    is_down := states_z AND substr(wkt, greatest(vertical, axis)) ~* '",\s*down';
    IF coalesce(part, '') = '' AND (wkt LIKE 'PROJC%' OR wkt LIKE '%[PROJC%') THEN
        part := split_part(split_part(wkt, 'TARGETCRS', 1), 'UNIT["', -1);
    END IF;
    unit := coalesce(nullif(split_part(part, '"', 1), ''), 'metre');
    metres := coalesce(substring(part, '^[^"]*",\s*([0-9.]+)')::float8, 1);
    -- An SRID may be no more than a string for PROJ.
    part := CASE WHEN wkt = '' THEN s.proj4text END;
    IF part LIKE '%units=%' THEN
        states_z := part LIKE '%+vunits=%';
        unit := coalesce(substring(part, 'vunits=(\S+)'), substring(part, 'units=(\S+)'));
        metres := CASE unit WHEN 'm' THEN 1 WHEN 'ft' THEN 0.3048 WHEN 'us-ft' THEN 1200.0 / 3937 ELSE 0 END;
    END IF;
END
$$;
COMMENT ON FUNCTION geoid_model.describe_z IS 'What an SRID states of Z, in either version of WKT.';

CREATE OR REPLACE FUNCTION geoid_model.check_z_unit(srid integer)
RETURNS void LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    own record := geoid_model.describe_z(srid);
    setting text := nullif(current_setting('geoid.z_unit', true), '');
    started timestamptz := clock_timestamp();
    way_out text := CASE WHEN own.metres = 1 THEN 'm' WHEN abs(own.metres - 0.3048) < 1e-9 THEN 'ft'
                         WHEN abs(own.metres - 1200.0 / 3937) < 1e-9 THEN 'us-ft' END;
BEGIN
    IF own.is_down OR own.states_z AND abs(own.metres - geoid_model.z_metres()) > 1e-9 THEN
        RAISE invalid_parameter_value USING
            MESSAGE = format('the geometry (SRID %s) is in %s, whose Z is %s, not %s upwards', srid,
                             own.name, CASE WHEN own.is_down THEN 'a depth' ELSE 'in ' || own.unit END,
                             coalesce(nullif(setting, 'm') || ' (geoid.z_unit)', 'metres')),
            HINT = CASE WHEN way_out IS NOT NULL AND NOT own.is_down
                THEN format('SET geoid.z_unit = %L converts Z in that unit.', way_out)
                ELSE 'Make Z metres upwards with ST_Scale, and give it the horizontal SRID.' END;
    ELSIF own.metres <> 1 AND setting IS NULL THEN
        IF geoid_model.planned_at() >= started THEN
            RAISE WARNING USING
                MESSAGE = format(
                    'the geometry (SRID %s) is in %s, whose X and Y are in %s, but its Z is taken '
                    'as metres. State the unit of Z: SET geoid.z_unit = %s', srid, own.name, own.unit,
                    concat_ws(' or ', quote_literal(way_out), '''m''')),
                HINT = 'This is said once in a connection.';
        END IF;
    END IF;
END
$$;
COMMENT ON FUNCTION geoid_model.check_z_unit IS
'Refuse an SRID that states another Z than geoid.z_unit does, and warn where neither states one.';

-- A release may name its datum as the CRS or the datum does, with or without the year.
CREATE OR REPLACE FUNCTION geoid_model.check_vertical_datum(srid integer, label text)
RETURNS void LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    expected text := (SELECT r.vertical_datum FROM geoid_model.releases r
                      WHERE r.name = split_part(label, '@', 1)
                        AND r.version = split_part(label, '@', 2)::integer);
    wanted text := geoid_model.frame_key(regexp_replace(expected, ' (height|geoid)$', '', 'i'));
    own record := geoid_model.describe_z(srid);
BEGIN
    IF wanted IS NOT NULL AND own.datums IS NOT NULL AND NOT EXISTS (
        SELECT FROM unnest(own.datums) name,
                    geoid_model.frame_key(regexp_replace(name, ' (height|depth|geoid).*', '')) key
        WHERE wanted IN (key, rtrim(key, '0123456789'), geoid_model.frame_key(name))
    ) THEN
        RAISE invalid_parameter_value USING
            MESSAGE = format('the geometry (SRID %s) has heights in %s (%s), and release %s in %s',
                             srid, own.datums[2], own.datums[1], label, expected),
            HINT = 'If they are one datum, give the geometry its horizontal SRID with ST_SetSRID.';
    END IF;
END
$$;
COMMENT ON FUNCTION geoid_model.check_vertical_datum IS
'Refuse a compound SRID whose heights are not those of a release.';
