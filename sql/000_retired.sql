-- Private functions that a released version installed and this one does not have.

DROP FUNCTION IF EXISTS geoid_model.is_on_grid, geoid_model.is_covered, geoid_model.tile;
