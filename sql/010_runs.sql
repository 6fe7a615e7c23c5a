-- The public schema, and the record of what was done.

COMMENT ON SCHEMA geoid IS 'Height conversion: the public functions and views of geoiddb.';
COMMENT ON SCHEMA geoid_survey IS 'Private: the survey tables of geoiddb.';
COMMENT ON SCHEMA geoid_model IS 'Private: the runs, releases and transformations of geoiddb.';

CREATE OR REPLACE VIEW geoid.runs AS
SELECT r.id, r.kind, r.recorded_at, r.actor, r.software_version, r.inputs, r.settings, e.results
FROM geoid_model.runs r
LEFT JOIN geoid_model.run_results e ON e.run_id = r.id;
COMMENT ON VIEW geoid.runs IS
'Every job that changed the database: who ran it and when, with its inputs, settings and results.';
