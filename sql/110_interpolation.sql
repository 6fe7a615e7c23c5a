-- Reading a grid, as `Grid.locate` and `Cells.read` of geodesy/grid.py do; native/grid.h gives the
-- same bits. The one-expression functions are inlined, so they cost nothing: they must not be made
-- STRICT nor given a SET clause. store/tiles.py describes the tiles.

-- The limit on heights, here and in `cells_north`, is `MOST_HEIGHT` of geoiddb/ceilings.py.
CREATE OR REPLACE FUNCTION geoid_model.is_valid_point(lon float8, lat float8, height float8)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN abs(lon) <= 360 AND abs(lat) <= 90 AND abs(height) <= 2e6;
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

-- The migration that makes geoid_model.layout explains the arguments of these two.
CREATE OR REPLACE FUNCTION geoid_model.cells_east(
    lon float8, west float8, step float8, lon_from float8, lon_to float8, width float8)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN lon BETWEEN lon_from AND lon_to THEN geoid_model.degrees_past(lon, west) / step
            WHEN abs(lon) <= 360 THEN CASE WHEN geoid_model.degrees_east(lon, west) <= width
                THEN greatest(geoid_model.degrees_east(lon, west) / step, 0) END END;
COMMENT ON FUNCTION geoid_model.cells_east IS
'How many cells a longitude is past the first column; NULL if it is invalid or off the grid.';

CREATE OR REPLACE FUNCTION geoid_model.cells_north(
    lat float8, height float8, south float8, step float8, lat_from float8, lat_to float8)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN lat >= lat_from AND lat <= lat_to AND abs(height) <= 2e6
            THEN greatest(geoid_model.degrees_past(lat, south) / step, 0) END;
COMMENT ON FUNCTION geoid_model.cells_north IS
'How many cells a latitude is past the first row; NULL off the grid, or if the height is invalid.';

CREATE OR REPLACE FUNCTION geoid_model.tile_id(first_tile bigint, i integer, j integer)
RETURNS bigint LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN first_tile + (j >> 4) * 1000000::bigint + (i >> 4);
COMMENT ON FUNCTION geoid_model.tile_id IS 'The tile of the cell in column i and row j of a grid.';

-- From here on, i and j are a column and a row of a tile, and x and y are fractions of that cell.
CREATE OR REPLACE FUNCTION geoid_model.is_inner_cell(inner_cells bit, i integer, j integer)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN get_bit(inner_cells, j * 16 + i) = 1;
COMMENT ON FUNCTION geoid_model.is_inner_cell IS 'Whether a cell is wholly in the coverage.';

-- The planner multiplies a constant latitude before any test of it, so it is kept from overflowing.
CREATE OR REPLACE FUNCTION geoid_model.spot(west float8, lon float8, lat float8)
RETURNS point LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN point(1000 * (west + geoid_model.degrees_east(lon, west)),
             1000 * geoid_model.degrees_past(least(greatest(lat, -90), 90), 0));
COMMENT ON FUNCTION geoid_model.spot IS 'A position in the units of outlines and pieces.';

-- store/territories.py describes the pieces.
CREATE OR REPLACE FUNCTION geoid_model.in_territory(first_tile bigint, spot point)
RETURNS boolean LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE
AS $$
DECLARE
    moved point := spot + point(0, first_tile / 1000000);
    around box := box(moved - point(1e-3, 1e-3), moved + point(1e-3, 1e-3));
BEGIN
    RETURN EXISTS (SELECT FROM geoid_model.territory_pieces WHERE place && around AND piece @> spot);
END
$$;
COMMENT ON FUNCTION geoid_model.in_territory IS 'Whether a point is in a piece of a territory.';

CREATE OR REPLACE FUNCTION geoid_model.bilinear(
    nodes real[], i integer, j integer, next_i integer, next_j integer, x float8, y float8)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (1 - y) * ((1 - x) * nodes[j][i] + x * nodes[j][next_i])
       + y * ((1 - x) * nodes[next_j][i] + x * nodes[next_j][next_i]);
COMMENT ON FUNCTION geoid_model.bilinear IS 'The weighted mean of four nodes.';

-- A point on a row or column of nodes, and only there, does without the nodata node across the cell.
CREATE OR REPLACE FUNCTION geoid_model.value_at(
    nodes real[], i integer, j integer, x float8, y float8, x_slack float8, y_slack float8)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN coalesce(
    nullif(geoid_model.bilinear(nodes, i, j, i + 1, j + 1, x, y), 'NaN'),
    geoid_model.bilinear(nodes, i + (x + x_slack >= 1)::integer, j + (y + y_slack >= 1)::integer,
                         i + (x > x_slack)::integer, j + (y > y_slack)::integer, x, y));
COMMENT ON FUNCTION geoid_model.value_at IS
'The value at a place in a tile: NaN beside a nodata node, and NULL if the tile is damaged.';

CREATE OR REPLACE FUNCTION geoid_model.anomalies_of(wanted bigint)
RETURNS geoid_model.anomaly_tile LANGUAGE sql STABLE STRICT PARALLEL SAFE
AS 'SELECT anomaly, inner_cells FROM geoid_model.tiles WHERE id = wanted';
COMMENT ON FUNCTION geoid_model.anomalies_of IS 'One tile by its id, without the sigmas to copy.';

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
                 THEN CASE WHEN abs(height) < 'Infinity' THEN 'its height is over 2,000 km from zero'
                           ELSE 'its height is not a finite number' END
                 ELSE 'longitude must be within 360 degrees of zero and latitude within 90' END,
            CASE WHEN swapped.status = 'ok'
                 THEN '; lon and lat may be swapped: the order is lon, lat' END),
        HINT = 'geoid.convert gives each point a status instead of raising an error.';
END
$$;
COMMENT ON FUNCTION geoid_model.refuse_point IS
'The error of both engines for a point that cannot be converted.';
