-- What version 1 of the kernel calls. A connection keeps the kernel that it first loaded, so one
-- that was opened before an upgrade goes on asking for these. That kernel takes every Z as metres.

CREATE OR REPLACE FUNCTION geoid_model.require_metres()
RETURNS void LANGUAGE plpgsql STABLE PARALLEL SAFE
AS $$
BEGIN
    IF geoid_model.z_metres() <> 1 THEN
        RAISE object_not_in_prerequisite_state USING
            MESSAGE = 'this connection has an older kernel, which does not know geoid.z_unit',
            HINT = 'Connect again.';
    END IF;
END
$$;
COMMENT ON FUNCTION geoid_model.require_metres IS 'Refuse a unit of Z that the caller would ignore.';

CREATE OR REPLACE FUNCTION geoid_model.position_srid(
    srid integer, has_z boolean, to_normal boolean, frame text)
RETURNS integer LANGUAGE plpgsql STABLE PARALLEL SAFE
AS $$
BEGIN
    PERFORM geoid_model.require_metres();
    RETURN geoid_model.position_srid(srid, has_z, to_normal, frame, NULL);
END
$$;
COMMENT ON FUNCTION geoid_model.position_srid(integer, boolean, boolean, text) IS
'As version 1 of the kernel calls it, with no release to compare a vertical datum with.';

CREATE OR REPLACE FUNCTION geoid_model.transform_plan(
    transformation text, inverse boolean, srid integer)
RETURNS float8[] LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE
AS $$
BEGIN
    PERFORM geoid_model.require_metres();
    RETURN (geoid_model.transform_plan(transformation, inverse, srid, true))[1:19];
END
$$;
COMMENT ON FUNCTION geoid_model.transform_plan(text, boolean, integer) IS
'As version 1 of the kernel calls it.';
