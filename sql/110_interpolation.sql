-- Reading a grid. This is `Grid.locate` and `Cells.read` of geodesy/grid.py, and native/grid.h
-- repeats it step by step. The one-line functions are inlined, so they cost nothing: they must
-- not be made STRICT nor given a SET clause. store/tiles.py describes the layout.

CREATE OR REPLACE FUNCTION geoid_model.is_valid_point(lon float8, lat float8, height float8)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN abs(lon) <= 360 AND abs(lat) <= 90 AND abs(height) < 'Infinity';
COMMENT ON FUNCTION geoid_model.is_valid_point IS 'Whether numbers can be a point at all.';

-- Adding 1024 rounds off differences so small that PostgreSQL would raise an underflow.
CREATE OR REPLACE FUNCTION geoid_model.degrees_past(angle float8, origin float8)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN angle - origin + 1024 - 1024;
COMMENT ON FUNCTION geoid_model.degrees_past IS 'One angle less another.';

CREATE OR REPLACE FUNCTION geoid_model.degrees_east(lon float8, west float8)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN geoid_model.degrees_past(lon, west) - 360 * floor((lon - west + 1e-9) / 360);
COMMENT ON FUNCTION geoid_model.degrees_east IS 'How far east of a meridian, from 0 to 360.';

-- x and y count cells from the grid's first node.
CREATE OR REPLACE FUNCTION geoid_model.is_on_grid(
    x float8, y float8, x_slack float8, y_slack float8, last_column float8, last_row float8)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN x - x_slack <= last_column AND y + y_slack >= 0 AND y - y_slack <= last_row;
COMMENT ON FUNCTION geoid_model.is_on_grid IS 'Whether a place is within the outer nodes.';

CREATE OR REPLACE FUNCTION geoid_model.tile_id(first_tile bigint, i integer, j integer)
RETURNS bigint LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN first_tile + (j >> 4) * 1000000::bigint + (i >> 4);
COMMENT ON FUNCTION geoid_model.tile_id IS 'The tile of the cell in column i and row j of a grid.';

CREATE OR REPLACE FUNCTION geoid_model.is_covered(
    outline polygon, inner_cells bit, i integer, j integer, west float8, lon float8, lat float8)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN outline IS NULL OR get_bit(inner_cells, j * 16 + i) = 1
       OR outline @> point(1000 * (west + geoid_model.degrees_east(lon, west)),
                           1000 * geoid_model.degrees_past(lat, 0));
COMMENT ON FUNCTION geoid_model.is_covered IS
'Whether a point, in column i and row j of its tile, is in the coverage.';

-- On a row or column of nodes the caller gives that one twice, so no other can spoil the point.
CREATE OR REPLACE FUNCTION geoid_model.bilinear(
    nodes real[], i integer, j integer, next_i integer, next_j integer, x float8, y float8)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (1 - y) * ((1 - x) * nodes[j][i] + x * nodes[j][next_i])
       + y * ((1 - x) * nodes[next_j][i] + x * nodes[next_j][next_i]);
COMMENT ON FUNCTION geoid_model.bilinear IS
'The value at fractions x and y of a cell past column i and row j of a tile.';

CREATE OR REPLACE FUNCTION geoid_model.tile(wanted bigint)
RETURNS geoid_model.tiles LANGUAGE sql STABLE STRICT PARALLEL SAFE
AS 'SELECT * FROM geoid_model.tiles WHERE id = wanted';
COMMENT ON FUNCTION geoid_model.tile IS 'One tile, by its id.';

CREATE OR REPLACE FUNCTION geoid_model.refuse_tile(label text)
RETURNS float8 LANGUAGE plpgsql STABLE PARALLEL SAFE
AS $$
BEGIN
    RAISE data_corrupted USING
        MESSAGE = format('release %s has a missing or damaged tile', label),
        HINT = '`geoiddb doctor` checks every release. Restore a damaged one from a backup.';
END
$$;
COMMENT ON FUNCTION geoid_model.refuse_tile IS 'The error of both engines for a damaged grid.';

CREATE OR REPLACE FUNCTION geoid_model.refuse_point(
    lon float8, lat float8, height float8, release text)
RETURNS float8 LANGUAGE plpgsql STABLE PARALLEL SAFE
SET search_path = pg_catalog, pg_temp SET extra_float_digits = 1
AS $$
DECLARE
    given record := geoid.convert(lon, lat, height, release);
    swapped record := geoid.convert(lat, lon, height, release);
BEGIN
    RAISE invalid_parameter_value USING
        MESSAGE = format(
            'release %s has no height for the point at lon %s, lat %s: %s%s',
            given.release, lon, lat,
            CASE WHEN given.status = 'outside' THEN 'it is outside the coverage'
                 WHEN given.status = 'nodata' THEN 'it is beside a nodata node'
                 WHEN geoid_model.is_valid_point(lon, lat, 0)
                 THEN 'its height is not a finite number'
                 ELSE 'longitude must be within 360 degrees of zero and latitude within 90' END,
            CASE WHEN swapped.status = 'ok'
                 THEN '; lon and lat may be swapped: the order is lon, lat' END),
        HINT = 'geoid.convert gives each point a status instead of raising an error.';
END
$$;
COMMENT ON FUNCTION geoid_model.refuse_point IS
'The error of both engines for a point that cannot be converted.';
