\echo Use "ALTER EXTENSION ibeet UPDATE" to load this file. \quit

-- This runs as a superuser, in a schema that another role may own and fill. So the DO blocks leave that schema
-- out of their search_path, and all else calls functions by their exact types.

-- Tags

-- Comparisons are now judged as a statement runs. Replacing a function is how it loses its support function.
CREATE OR REPLACE FUNCTION ibeet_tag_eq(ibeet_tag, ibeet_tag) RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE LEAKPROOF;
DROP FUNCTION ibeet_data.tag_eq_support(internal);

-- ibeet_secret

CREATE CAST (text AS ibeet_secret) WITH INOUT AS IMPLICIT;
CREATE CAST (varchar AS ibeet_secret) WITH INOUT AS IMPLICIT;

-- Guards on definitions

CREATE FUNCTION ibeet_data.guard_definitions() RETURNS event_trigger
  AS 'MODULE_PATHNAME', 'ibeet_guard_definitions' LANGUAGE C VOLATILE PARALLEL UNSAFE
  SET search_path = pg_catalog, pg_temp SET jit = off;
COMMENT ON FUNCTION ibeet_data.guard_definitions() IS 'refuses, or warns of, a definition that would not survive a dump';
CREATE EVENT TRIGGER ibeet_definitions ON ddl_command_end WHEN TAG IN (
  'ALTER DOMAIN', 'ALTER FOREIGN TABLE', 'ALTER POLICY', 'ALTER PUBLICATION', 'ALTER TABLE', 'ALTER TYPE', 'ALTER VIEW',
  'CREATE DOMAIN', 'CREATE FOREIGN TABLE', 'CREATE FUNCTION', 'CREATE INDEX', 'CREATE MATERIALIZED VIEW',
  'CREATE POLICY', 'CREATE PROCEDURE', 'CREATE PUBLICATION', 'CREATE RULE', 'CREATE SCHEMA', 'CREATE STATISTICS',
  'CREATE TABLE', 'CREATE TABLE AS', 'CREATE TRIGGER', 'CREATE VIEW', 'SELECT INTO')
  EXECUTE FUNCTION ibeet_data.guard_definitions();
ALTER EVENT TRIGGER ibeet_definitions ENABLE ALWAYS;
