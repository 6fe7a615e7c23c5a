-- Where longitudes and latitudes of a local frame lie in WGS 84, for the geometries of the views.

-- A placement is a plan as `transform_plan` makes it, or else one number: an SRID to transform from.
CREATE OR REPLACE FUNCTION geoid_model.placement(frame text)
RETURNS float8[] LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE COST 10000
AS $$
DECLARE
    wanted text := geoid_model.frame_key(frame);
    way record;
    own integer;
BEGIN
    IF geoid_model.is_global(frame) THEN
        RETURN NULL;
    END IF;
    SELECT t.transformation, ends.*,
           geoid_model.is_global(ends.other) OR ends.other_srid = 4326 AS reaches INTO way
    FROM geoid.transformations t,
         LATERAL (VALUES (false, source_frame, source_srid, target_frame, target_srid),
                         (true, target_frame, target_srid, source_frame, source_srid))
             ends (inverse, name, srid, other, other_srid)
    WHERE geoid_model.frame_key(ends.name) = wanted
    ORDER BY reaches DESC NULLS LAST, t.run_id IS NULL DESC, t.state = 'published' DESC,
             t.run_id DESC
    LIMIT 1;
    IF way.reaches THEN
        RETURN geoid_model.transform_plan(way.transformation, way.inverse, coalesce(way.srid, 0), false);
    END IF;
    own := coalesce(way.srid, substring(wanted, '^epsg:?([0-9]{1,6})$')::integer, (
        SELECT s.srid FROM @postgis@.spatial_ref_sys s
        WHERE s.srtext LIKE 'GEOG%' AND geoid_model.frame_key(split_part(s.srtext, '"', 2)) = wanted
        ORDER BY s.srtext LIKE 'GEOGCS%' DESC, s.srid LIMIT 1));
    RETURN nullif(ARRAY[(geoid_model.describe_srid(own)).geographic_srid], '{NULL}');
END
$$;
COMMENT ON FUNCTION geoid_model.placement IS
'How to take positions of a frame to WGS 84; NULL if it is global, or if no way is known.';

CREATE OR REPLACE FUNCTION geoid_model.moved(shape @postgis@.geometry, placement float8[])
RETURNS @postgis@.geometry LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE
AS $$
DECLARE
    p ALIAS FOR placement;
    seconds float8 := 3600 * degrees(0.5);
BEGIN
    RETURN @postgis@.ST_SetSRID(CASE
        WHEN cardinality(p) = 1
            THEN @postgis@.ST_Transform(@postgis@.ST_SetSRID(shape, p[1]::integer), 4326)
        WHEN @postgis@.GeometryType(shape) = 'POINT'
            THEN @postgis@.ST_Force2D(
                geoid_model.transform_point(p, @postgis@.ST_X(shape), @postgis@.ST_Y(shape), 0))
        -- PROJ is slow to start, and quick over many vertices.
        ELSE @postgis@.ST_Transform(
            shape,
            format('+proj=longlat +a=%s +f=%s +towgs84=%s,%s,%s,%s,%s,%s,%s',
                   p[13], p[14], p[10], p[11], p[12], (p[8] - p[6]) * seconds,
                   (p[3] - p[7]) * seconds, (p[4] - p[2]) * seconds,
                   ((p[1] + p[5] + p[9]) / 3 - 1) * 1e6),
            '+proj=longlat +datum=WGS84') END, 4326);
END
$$;
COMMENT ON FUNCTION geoid_model.moved IS 'A shape through a placement.';

CREATE OR REPLACE FUNCTION geoid_model.placed_point(lon float8, lat float8, placement float8[])
RETURNS @postgis@.geometry LANGUAGE sql STABLE PARALLEL SAFE
RETURN coalesce(geoid_model.moved(@postgis@.ST_MakePoint(lon, lat), placement),
                @postgis@.ST_SetSRID(@postgis@.ST_MakePoint(lon, lat), 4326));
COMMENT ON FUNCTION geoid_model.placed_point IS 'A position in WGS 84; with no placement, as given.';

CREATE OR REPLACE FUNCTION geoid_model.on_globe(area @postgis@.geometry)
RETURNS @postgis@.geometry LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
RETURN (
    SELECT @postgis@.ST_SetSRID(@postgis@.ST_Multi(@postgis@.ST_CollectionExtract(@postgis@.ST_Union(
               @postgis@.ST_Intersection(@postgis@.ST_Translate(@postgis@.ST_SetSRID(area, 0), turn, 0),
                                         @postgis@.ST_MakeEnvelope(-180, -90, 180, 90))), 3)), 4326)
    FROM unnest(ARRAY[-360, 0, 360]::float8[]) turn);
COMMENT ON FUNCTION geoid_model.on_globe IS
'An area within longitudes ±180, cut in two where it crosses the antimeridian.';

-- PROJ brings longitudes within ±180, which would tear a shape at the antimeridian. So near it
-- each part is put back in its own turn.
CREATE OR REPLACE FUNCTION geoid_model.placed_shape(shape @postgis@.geometry, placement float8[])
RETURNS @postgis@.geometry LANGUAGE plpgsql STABLE PARALLEL SAFE
AS $$
DECLARE
    west float8 := @postgis@.ST_XMin(shape);
    east float8 := @postgis@.ST_XMax(shape);
BEGIN
    IF placement IS NULL OR @postgis@.ST_IsEmpty(shape) THEN
        RETURN shape;
    ELSIF west > -179.9 AND east < 179.9 THEN
        RETURN geoid_model.moved(shape, placement);
    ELSIF @postgis@.ST_NumGeometries(shape) > 1 THEN
        RETURN (SELECT @postgis@.ST_Collect(geoid_model.placed_shape(geom, placement) ORDER BY path)
                FROM @postgis@.ST_Dump(shape));
    ELSIF east - west > 179 THEN  -- No local frame reaches so far.
        RETURN @postgis@.ST_SetSRID(@postgis@.ST_GeometryN(shape, 1), 4326);
    END IF;
    RETURN @postgis@.ST_Translate(
        @postgis@.ST_ShiftLongitude(geoid_model.moved(shape, placement)),
        CASE WHEN west + east < 0 THEN -360 ELSE 0 END, 0);
END
$$;
COMMENT ON FUNCTION geoid_model.placed_shape IS
'Lines or polygons in WGS 84, vertex for vertex and in their own turn of longitude.';

CREATE OR REPLACE FUNCTION geoid_model.placed_wkb(wkb bytea, placement float8[])
RETURNS bytea LANGUAGE sql STABLE PARALLEL SAFE
RETURN @postgis@.ST_AsBinary(geoid_model.placed_shape(@postgis@.ST_GeomFromWKB(wkb), placement));
COMMENT ON FUNCTION geoid_model.placed_wkb IS 'The same, for callers that do not know PostGIS.';

-- The members of the union have no WHERE, so that the planner sees through it to their indexes.
CREATE OR REPLACE VIEW geoid_survey.positions AS
SELECT name, id, geom
FROM (SELECT name, id, geom, false AS is_placed FROM geoid_survey.benchmark_records
      UNION ALL
      SELECT name, id, geom, true FROM geoid_survey.placed_records) u
WHERE is_placed OR NOT EXISTS (
    SELECT FROM geoid_survey.placed_records p WHERE p.name = u.name AND p.id = u.id);
COMMENT ON VIEW geoid_survey.positions IS 'Where each benchmark record lies on a map.';
