-- What an administrator's `init` or `engine` has just created goes to the owner of the schemas,
-- who could not otherwise replace it at the next upgrade.

DO $$
DECLARE
    statement text;
BEGIN
    FOR statement IN
        SELECT format('ALTER %s OWNER TO %s', object, nspowner::regrole)
        FROM (SELECT 'ROUTINE ' || oid::regprocedure, pronamespace, proowner FROM pg_proc
              UNION ALL
              SELECT CASE relkind WHEN 'c' THEN 'TYPE ' ELSE 'TABLE ' END || oid::regclass,
                     relnamespace, relowner
              FROM pg_class WHERE relkind IN ('r', 'v', 'c')) made (object, namespace, owner)
        JOIN pg_namespace n ON n.oid = namespace
        WHERE nspname IN ('geoid', 'geoid_model', 'geoid_survey')
          AND owner <> nspowner AND pg_get_userbyid(owner) = current_user
          AND pg_has_role(nspowner, 'MEMBER')
    LOOP
        EXECUTE statement;
    END LOOP;
END
$$;
