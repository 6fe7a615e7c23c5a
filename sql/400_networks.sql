-- Observations of networks, and the results of adjusting and comparing them.

CREATE OR REPLACE VIEW geoid_survey.current_files AS
SELECT n.file_id, n.kind, f.name AS file, c.id AS campaign_id, c.name AS campaign,
       n.path_digest, n.frame, n.vertical_datum, n.tide_system
FROM geoid_survey.network_files n
JOIN geoid_survey.source_files f ON f.id = n.file_id
JOIN geoid_survey.live_campaigns c ON c.id = f.campaign_id
WHERE NOT EXISTS (
    SELECT FROM geoid_survey.replacements r WHERE r.file_id = n.file_id AND r.kind = n.kind);
COMMENT ON VIEW geoid_survey.current_files IS
'The network files that are read: neither replaced by a corrected one, nor retracted.';

CREATE OR REPLACE VIEW geoid.sections AS
SELECT c.name AS campaign, f.name AS file, s.source_row, f.run_id,
       s."from" AS from_mark, s."to" AS to_mark, s.height_difference, s.forward, s.back,
       s.length_km, s.sigma, s.class, s.terrain, s.line, s.date,
       s.file_id IN (SELECT file_id FROM geoid_survey.current_files WHERE kind = 'sections')
           AS is_current
FROM geoid_survey.sections s
JOIN geoid_survey.source_files f ON f.id = s.file_id
JOIN geoid_survey.campaigns c ON c.id = f.campaign_id;
COMMENT ON VIEW geoid.sections IS
'Every levelled section as loaded. `is_current` is false once its file was replaced or its campaign retracted.';

CREATE OR REPLACE VIEW geoid.baselines AS
SELECT c.name AS campaign, f.name AS file, b.source_row, f.run_id,
       b."from" AS from_mark, b."to" AS to_mark, b.dx, b.dy, b.dz,
       b.cxx, b.cxy, b.cxz, b.cyy, b.cyz, b.czz, b.date,
       b.file_id IN (SELECT file_id FROM geoid_survey.current_files WHERE kind = 'baselines')
           AS is_current
FROM geoid_survey.baselines b
JOIN geoid_survey.source_files f ON f.id = b.file_id
JOIN geoid_survey.campaigns c ON c.id = f.campaign_id;
COMMENT ON VIEW geoid.baselines IS
'Every GNSS baseline as loaded. `is_current` is false once its file was replaced or its campaign retracted.';

-- GROUP BY lets the planner work a run's row out once, and only for the runs that are asked for.
CREATE OR REPLACE VIEW geoid_model.run_placements AS
SELECT e.run_id, max(geoid_model.placement(e.results ->> 'frame')) AS stated,
       max(geoid_model.placement(CASE WHEN EXISTS (SELECT FROM geoid_survey.placed_records) THEN (
           SELECT p.frame
           FROM (SELECT run_id, name, lon, lat FROM geoid_model.adjusted_marks
                 UNION ALL SELECT run_id, name, lon, lat FROM geoid_model.movements) m
           JOIN geoid_survey.benchmark_records r
               ON (r.name, r.lon, r.lat) = (m.name COLLATE "default", m.lon, m.lat)
           JOIN geoid_survey.placed_records p ON (p.name, p.id) = (r.name, r.id)
           WHERE m.run_id = e.run_id LIMIT 1) END)) AS of_benchmarks
FROM geoid_model.run_results e JOIN geoid_model.runs run ON run.id = e.run_id
WHERE run.kind LIKE 'adjust%' OR run.kind LIKE 'compare%'
GROUP BY e.run_id;
COMMENT ON VIEW geoid_model.run_placements IS
'The placement of the frame that a network''s run states, and of that of its benchmarks.';

CREATE OR REPLACE FUNCTION geoid_model.mark_place(
    mark text, lon float8, lat float8, stated float8[], of_benchmarks float8[])
RETURNS @postgis@.geometry LANGUAGE plpgsql STABLE PARALLEL SAFE
AS $$
BEGIN
    IF stated IS NOT NULL OR of_benchmarks IS NULL THEN
        RETURN geoid_model.placed_point(lon, lat, stated);
    END IF;
    RETURN coalesce(
        (SELECT p.geom
         FROM geoid_survey.benchmark_records r JOIN geoid_survey.positions p USING (name, id)
         WHERE (r.name, r.lon, r.lat) = (mark COLLATE "default", mark_place.lon, mark_place.lat)
         ORDER BY r.id DESC LIMIT 1),
        geoid_model.placed_point(lon, lat, of_benchmarks));
END
$$;
COMMENT ON FUNCTION geoid_model.mark_place IS
'Where a mark of a run lies in WGS 84: by the run''s frame, else its benchmark''s, else its fellows''.';

CREATE OR REPLACE FUNCTION geoid_model.short_line(a @postgis@.geometry, b @postgis@.geometry)
RETURNS @postgis@.geometry LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
RETURN @postgis@.ST_MakeLine(a, @postgis@.ST_Translate(
    b, -360 * round((@postgis@.ST_X(b) - @postgis@.ST_X(a)) / 360), 0));
COMMENT ON FUNCTION geoid_model.short_line IS 'A line that does not go round the globe.';

CREATE OR REPLACE VIEW geoid.adjusted_marks AS
SELECT id, run_id, name, role, normal_height, correction, ellipsoidal_height, sigma, sigma_a_priori,
       x, y, z, sigma_x, sigma_y, sigma_z, sigma_x_a_priori, sigma_y_a_priori, sigma_z_a_priori,
       lon, lat, interpolated,
       geoid_model.mark_place(name, lon, lat, way.stated, way.of_benchmarks)
           ::@postgis@.geometry(Point, 4326) AS geom
FROM geoid_model.adjusted_marks LEFT JOIN geoid_model.run_placements way USING (run_id);
COMMENT ON VIEW geoid.adjusted_marks IS
'The marks of every adjustment, accepted or not. `sigma` is that of the height or correction, a posteriori. An `interpolated` position was only placed between its neighbours.';

CREATE OR REPLACE VIEW geoid.adjusted_observations AS
SELECT o.id, o.run_id, o.kind, o."from" AS from_mark, o."to" AS to_mark, o.axis,
       f.name AS file, o.source_row, o.observed, o.normal_correction, o.sigma, o.residual,
       o.redundancy, o.standardised_residual, o.detectable_blunder, o.suspect, o.rejected,
       geoid_model.short_line(
           geoid_model.mark_place(a.name, a.lon, a.lat, way.stated, way.of_benchmarks),
           geoid_model.mark_place(b.name, b.lon, b.lat, way.stated, way.of_benchmarks)
       )::@postgis@.geometry(LineString, 4326) AS geom
FROM geoid_model.adjusted_observations o
LEFT JOIN geoid_model.run_placements way ON way.run_id = o.run_id
LEFT JOIN geoid_survey.source_files f ON f.id = o.file_id
LEFT JOIN geoid_model.adjusted_marks a ON a.run_id = o.run_id AND a.name = o."from"
LEFT JOIN geoid_model.adjusted_marks b ON b.run_id = o.run_id AND b.name = o."to";
COMMENT ON VIEW geoid.adjusted_observations IS
'The observations of every adjustment, a row for each axis. `residual` is adjusted minus observed. The given value of a weighted mark is an observation of kind `prior`.';

CREATE OR REPLACE VIEW geoid.closures AS
SELECT id, run_id, kind, route, length_km, misclosure, tolerance,
       abs(misclosure) > tolerance + 1e-9 AS exceeded
FROM geoid_model.closures;
COMMENT ON VIEW geoid.closures IS
'Forward against back, repeats, and the closures of lines and loops, for every levelling adjustment; for GNSS, repeats alone. `tolerance` is the limit in metres, or NULL where there is none.';

CREATE OR REPLACE VIEW geoid.movements AS
SELECT id, run_id, name, movement, sigma, years, rate, sigma_rate, probability, stable, moved,
       lon, lat, geoid_model.mark_place(name, lon, lat, way.stated, way.of_benchmarks)
           ::@postgis@.geometry(Point, 4326) AS geom
FROM geoid_model.movements LEFT JOIN geoid_model.run_placements way USING (run_id);
COMMENT ON VIEW geoid.movements IS
'Vertical movements from every comparison of two epochs, against its `stable` marks: metres and metres a year, negative downwards. `probability` is the chance that errors alone would show as much.';
