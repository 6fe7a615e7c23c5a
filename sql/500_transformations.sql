-- Stored transformations: the view, their names, and the two that we ship.

CREATE OR REPLACE VIEW geoid.transformations AS
SELECT t.name || '@' || t.version AS transformation,
       t.name, t.version,
       coalesce(r.state, 'published') AS state,
       t.source_frame, t.target_frame,
       t.tx, t.ty, t.tz, t.rx, t.ry, t.rz, t.scale_ppm, t.convention, t.exact, t.covariance,
       t.source_srid, t.target_srid, t.source_ellipsoid, t.target_ellipsoid,
       r.name || '@' || r.version AS release,
       t.citation, t.run_id
FROM geoid_model.transformations t
LEFT JOIN geoid_model.releases r ON r.id = t.release_id;

COMMENT ON VIEW geoid.transformations IS
'Every version of every seven-parameter transformation. Shifts are metres, rotations arc seconds '
'in the stated convention, and the covariance is 7 × 7 in the same order and units. One made by '
'orient shares the name, version and state of its release.';


-- A bare name moves to an oriented transformation only when its release is published, so that
-- the same bare name always means a transformation and a release that belong together.
CREATE OR REPLACE FUNCTION geoid_model.find_transformation(wanted text)
RETURNS geoid_model.transformations
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    stored geoid_model.transformations;
BEGIN
    SELECT t.* INTO stored
    FROM geoid_model.transformations t
    LEFT JOIN geoid_model.releases r ON r.id = t.release_id
    WHERE t.name = split_part(wanted, '@', 1)
      AND (wanted = t.name || '@' || t.version
           OR wanted = t.name AND coalesce(r.state, 'published') = 'published')
    ORDER BY t.version DESC
    LIMIT 1;
    IF NOT FOUND THEN
        RAISE undefined_object USING
            MESSAGE = format('there is no published transformation %L', wanted),
            HINT = (SELECT 'There are: ' || string_agg(
                        transformation || coalesce(' (' || nullif(state, 'published') || ')', ''),
                        ', ' ORDER BY name, version)
                    FROM geoid.transformations);
    END IF;
    RETURN stored;
END
$$;
COMMENT ON FUNCTION geoid_model.find_transformation IS
'The row of `name@version`, or of the newest published version of a bare name.';


INSERT INTO geoid_model.transformations (
    name, source_frame, source_srid, target_frame, target_srid,
    tx, ty, tz, rx, ry, rz, scale_ppm, citation,
    version, convention, exact,
    source_ellipsoid, source_semi_major_axis, source_inverse_flattening,
    target_ellipsoid, target_semi_major_axis, target_inverse_flattening)
SELECT shipped.*, 1, 'coordinate_frame', false,
       'WGS 84', 6378137, 298.257223563, 'WGS 84', 6378137, 298.257223563
FROM (VALUES
    ('itrf-to-vn2000-3d', 'ITRF', 4326, 'VN2000-3D', 4756,
     204.511083, 42.192468, 111.417880, -0.011168229, 0.085600577, -0.400462723, 0,
     'Ha Minh Hoa (2017), Construction of initial national quasi-geoid model VIGAC2017'),
    ('vn2000-to-wgs84', 'VN-2000', 4756, 'WGS 84', 4326,
     -191.90441429, -39.30318279, -111.45032835, -0.00928836, 0.01975479, -0.00427372,
     0.252906278, 'EPSG:6960, VN-2000 to WGS 84 (2)')
) AS shipped
ON CONFLICT (name, version) DO NOTHING;
