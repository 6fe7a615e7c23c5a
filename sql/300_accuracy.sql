-- How well each fitted release agrees with its benchmarks.

CREATE OR REPLACE VIEW geoid.residuals AS
SELECT p.run_id * 100000000::bigint + p.number AS id, r.name || '@' || r.version AS release,
       p.name, p.role, p.lon, p.lat, p.misfit, p.error, p.sigma, p.residual, p.evidence,
       p.residual_ellipsoidal, p.residual_base, p.residual_normal,
       p.cofactor_ellipsoidal, p.cofactor_base, p.cofactor_normal, p.run_id,
       coalesce((SELECT m.geom
                 FROM geoid_survey.benchmark_records b JOIN geoid_survey.placed_records m USING (name, id)
                 WHERE b.name = p.name COLLATE "default" AND b.lon = p.lon AND b.lat = p.lat
                   AND way.placement IS NULL
                 ORDER BY b.id DESC LIMIT 1),
                geoid_model.placed_point(p.lon, p.lat, way.placement))
           ::@postgis@.geometry(Point, 4326) AS geom
FROM geoid_model.residuals p
JOIN geoid_model.releases r ON r.run_id = p.run_id
JOIN geoid_model.runs run ON run.id = r.run_id
-- The benchmarks of an orientation are in the global frame that it starts from.
LEFT JOIN (SELECT frame, geoid_model.placement(frame) FROM geoid_model.releases GROUP BY frame) way
    ON way.frame = r.frame AND coalesce(run.inputs #>> '{origin, kind}', run.kind) <> 'orient';
COMMENT ON VIEW geoid.residuals IS
'The benchmarks of each fitted release, in metres. `role` is fit, check or rejected, with the `evidence`. `error` is the levelled minus the predicted normal height, predicted without that point, and `sigma` is what to expect of it; `residual` is the same by the final model. `residual_*` are the corrections of the combined adjustment, and `cofactor_*` their cofactors in m².';

CREATE OR REPLACE VIEW geoid.accuracy AS
SELECT r.name || '@' || r.version AS release, e.results ->> 'method' AS method, a.sample, a.count,
       a.rms, a.mean, a.largest, a.double_observation, a.error_limit, a.within_limit,
       a.within_sigma, (e.results ->> 'variance_factor')::float8 AS variance_factor,
       CASE a.sample WHEN 'check' THEN (e.results #>> '{pairs,per_root_km}')::float8 END
           AS per_root_km,
       CASE a.sample WHEN 'check' THEN e.results #>> '{pairs,supported_class}' END
           AS supported_class,
       a.run_id
FROM geoid_model.accuracy a
JOIN geoid_model.releases r ON r.run_id = a.run_id
JOIN geoid_model.run_results e ON e.run_id = a.run_id;
COMMENT ON VIEW geoid.accuracy IS
'The errors of each fitted release in metres, a row for each `sample`: left_out (one at a time; the figure to quote), check, blocks, with_rejected, and before (the base alone). `double_observation` is √(Σd²/2n) and `error_limit` 2·√2 times that; `within_sigma` counts the errors within 1.96 sigma. `per_root_km` and `supported_class` are of pairs of check points.';
