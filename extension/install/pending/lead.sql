DROP FUNCTION ibeet_buckets_of_all(ibeet_tag[]);
CREATE FUNCTION ibeet_buckets_of_all(tags ibeet_secret[]) RETURNS integer[]
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_buckets_of_all(ibeet_secret[]) IS 'the buckets that can hold a value with one of these tags';

CREATE FUNCTION ibeet_data.is_among_support(internal) RETURNS internal
  AS 'MODULE_PATHNAME', 'ibeet_is_among_support' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_data.is_among_support(internal) IS 'tells the planner how many rows ibeet_is_among keeps';

CREATE FUNCTION ibeet_is_among(tag ibeet_tag, tags ibeet_secret[]) RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE SUPPORT ibeet_data.is_among_support;
COMMENT ON FUNCTION ibeet_is_among(ibeet_tag, ibeet_secret[]) IS 'tag IN (tags), for tags that no plan may show';
GRANT EXECUTE ON FUNCTION ibeet_buckets_of_all(ibeet_secret[]), ibeet_is_among(ibeet_tag, ibeet_secret[]) TO PUBLIC;
