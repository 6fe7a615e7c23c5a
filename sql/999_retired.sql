-- Private functions that a released version installed and this one does not have. This file runs
-- last, and after the upgrade has committed: a query that began before it may still call them.

DROP FUNCTION IF EXISTS geoid_model.is_on_grid, geoid_model.is_covered, geoid_model.tile,
    geoid_model.encloses, geoid_model.warn_of_other_frame, geoid_model.mark_point;
