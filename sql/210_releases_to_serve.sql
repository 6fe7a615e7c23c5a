-- What `served` should hold, and where it does not.

CREATE OR REPLACE VIEW geoid_model.to_serve AS
WITH names (name, id) AS (
    SELECT name || '@' || version, id FROM geoid_model.releases WHERE state <> 'draft'
    UNION ALL
    (SELECT DISTINCT ON (name) name, id FROM geoid_model.releases
     WHERE state = 'published' ORDER BY name, version DESC)
    UNION ALL
    SELECT '' AS name, id FROM geoid_model.default_release)
SELECT names.name, r.name || '@' || r.version AS label, r.id * 1000000000000 AS first_tile,
       r.west, r.south, r.lon_step, r.lat_step,
       -- A point within 1e-9 degrees of a row or column of nodes counts as on it.
       1e-9 / r.lon_step AS lon_slack, 1e-9 / r.lat_step AS lat_slack,
       r.column_count + CASE WHEN r.wraps THEN 1 ELSE -1 END AS last_column,
       r.row_count - 1 AS last_row,
       -- Polygon tests are fuzzy by up to 1e-6, which this scale brings to 1e-9 degrees.
       -- The outline of a release with a territory is one point that encloses nothing.
       CASE WHEN r.territory IS NULL THEN polygon(path(r.coverage) * point(1000, 0))
            ELSE '((0, 1e9))' END AS outline,
       r.frame, r.withdrawn_reason
FROM names JOIN geoid_model.releases r USING (id);
COMMENT ON VIEW geoid_model.to_serve IS 'The rows that `served` should have, but for their layout.';

CREATE OR REPLACE FUNCTION geoid_model.wrongly_served()
RETURNS SETOF text LANGUAGE plpgsql STABLE
SET search_path = pg_catalog, pg_temp SET extra_float_digits = 1
AS $$
BEGIN
    RETURN QUERY
    SELECT name COLLATE "default" FROM geoid_model.served s FULL JOIN geoid_model.to_serve t USING (name)
    WHERE to_jsonb(s) - 'layout' IS DISTINCT FROM to_jsonb(t)
       OR s.layout IS DISTINCT FROM geoid_model.work_out_layout(s)
    ORDER BY name;
END
$$;
COMMENT ON FUNCTION geoid_model.wrongly_served IS
'The names whose row of `served` is wrong, missing or left over.';
