\echo Use "ALTER EXTENSION ibeet UPDATE" to load this file. \quit

-- This runs as a superuser, in a schema that another role may own and fill. So the DO blocks leave that schema
-- out of their search_path, and all else calls functions by their exact types.

-- Tags

-- Comparisons are now judged as a statement runs. Replacing a function is how it loses its support function.
CREATE OR REPLACE FUNCTION ibeet_tag_eq(ibeet_tag, ibeet_tag) RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE LEAKPROOF;
DROP FUNCTION ibeet_data.tag_eq_support(internal);
