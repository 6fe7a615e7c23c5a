-- Private functions that a released version installed and this one does not have.

DROP FUNCTION IF EXISTS geoid_model.is_on_grid, geoid_model.is_covered, geoid_model.tile;
DROP FUNCTION IF EXISTS geoid_model.encloses, geoid_model.warn_of_other_frame,
    geoid_model.position_srid(integer, boolean, boolean, text),
    geoid_model.transform_plan(text, boolean, integer);
