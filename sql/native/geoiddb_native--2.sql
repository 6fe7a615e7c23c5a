\echo Use "geoiddb engine native" to load this file. \quit

-- Each function is the twin of the one with the same name and arguments in schema geoid, and
-- store/engine.py points that one at it. They run with the caller's privileges.

GRANT USAGE ON SCHEMA geoid_native TO PUBLIC;

CREATE FUNCTION height_anomaly(float8, float8, text) RETURNS float8
LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'geoid_height_anomaly';

CREATE FUNCTION height_sigma(float8, float8, text) RETURNS float8
LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'geoid_height_sigma';

CREATE FUNCTION normal_height(float8, float8, float8, text) RETURNS float8
LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'geoid_normal_height';

CREATE FUNCTION ellipsoidal_height(float8, float8, float8, text) RETURNS float8
LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'geoid_ellipsoidal_height';

CREATE FUNCTION migrate_height(float8, float8, float8, text, text) RETURNS float8
LANGUAGE c STABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'geoid_migrate_height';

CREATE FUNCTION convert(
    float8, float8, float8, text, OUT normal_height float8, OUT height_anomaly float8,
    OUT sigma float8, OUT release text, OUT status text)
LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'geoid_convert';

CREATE FUNCTION to_normal(geometry, text) RETURNS geometry
LANGUAGE c STABLE STRICT PARALLEL SAFE COST 10 AS 'MODULE_PATHNAME', 'geoid_to_normal';

CREATE FUNCTION to_ellipsoidal(geometry, text) RETURNS geometry
LANGUAGE c STABLE STRICT PARALLEL SAFE COST 10 AS 'MODULE_PATHNAME', 'geoid_to_ellipsoidal';

CREATE FUNCTION transform(geometry, text, boolean) RETURNS geometry
LANGUAGE c STABLE STRICT PARALLEL SAFE COST 10 AS 'MODULE_PATHNAME', 'geoid_transform';
