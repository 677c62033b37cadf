
-- Analysis

CREATE FUNCTION ibeet_is_withheld(ciphertext ibeet_ciphertext) RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE COST 25;
COMMENT ON FUNCTION ibeet_is_withheld(ibeet_ciphertext) IS 'whether there is a value whose tag the current role does not get';

CREATE FUNCTION ibeet_consented(owner text, scope text DEFAULT NULL, year integer DEFAULT NULL, authority text DEFAULT NULL)
  RETURNS boolean AS 'MODULE_PATHNAME', 'ibeet_identity_consented' LANGUAGE C STABLE PARALLEL SAFE COST 100;
COMMENT ON FUNCTION ibeet_consented(text, text, integer, text)
  IS 'whether a consent of this identity to the current role covers the scope and the year';

CREATE FUNCTION ibeet_consented(owner ibeet_ciphertext, scope text DEFAULT NULL, year integer DEFAULT NULL)
  RETURNS boolean AS 'MODULE_PATHNAME', 'ibeet_owner_consented' LANGUAGE C STABLE PARALLEL SAFE COST 100;
COMMENT ON FUNCTION ibeet_consented(ibeet_ciphertext, text, integer) IS 'the same for the owner of a value';

CREATE FUNCTION ibeet_note_withheld(ciphertext ibeet_ciphertext, column_name text, stand_in ibeet_tag) RETURNS ibeet_tag
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_note_withheld(ibeet_ciphertext, text, ibeet_tag)
  IS 'for a value that is not NULL, warns that it is withheld and gives the stand-in';

CREATE FUNCTION ibeet_refuse_withheld(ciphertext ibeet_ciphertext, column_name text) RETURNS ibeet_tag
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_refuse_withheld(ibeet_ciphertext, text) IS 'for a value that is not NULL, fails because it is withheld';

CREATE FUNCTION ibeet_buckets_of_all(tags ibeet_tag[]) RETURNS integer[]
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_buckets_of_all(ibeet_tag[]) IS 'the buckets that can hold a value with one of these tags';

CREATE FUNCTION ibeet_data.count_tags_add(internal, ibeet_tag) RETURNS internal
  AS 'MODULE_PATHNAME', 'ibeet_count_tags_add' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_data.count_tags_add(internal, ibeet_tag) IS 'part of ibeet_count_tags';

CREATE FUNCTION ibeet_data.count_tags_combine(internal, internal) RETURNS internal
  AS 'MODULE_PATHNAME', 'ibeet_count_tags_combine' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_data.count_tags_combine(internal, internal) IS 'part of ibeet_count_tags';

CREATE FUNCTION ibeet_data.count_tags_write(internal) RETURNS bytea
  AS 'MODULE_PATHNAME', 'ibeet_count_tags_write' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_data.count_tags_write(internal) IS 'part of ibeet_count_tags';

CREATE FUNCTION ibeet_data.count_tags_read(bytea, internal) RETURNS internal
  AS 'MODULE_PATHNAME', 'ibeet_count_tags_read' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_data.count_tags_read(bytea, internal) IS 'part of ibeet_count_tags';

CREATE AGGREGATE ibeet_count_tags(tag ibeet_tag) (
  SFUNC = ibeet_data.count_tags_add, STYPE = internal, FINALFUNC = ibeet_data.count_tags_write,
  COMBINEFUNC = ibeet_data.count_tags_combine, SERIALFUNC = ibeet_data.count_tags_write,
  DESERIALFUNC = ibeet_data.count_tags_read, PARALLEL = SAFE
);
COMMENT ON AGGREGATE ibeet_count_tags(ibeet_tag) IS 'each different tag, with how often it came';

GRANT EXECUTE ON FUNCTION
  ibeet_is_withheld(ibeet_ciphertext), ibeet_consented(text, text, integer, text),
  ibeet_consented(ibeet_ciphertext, text, integer), ibeet_note_withheld(ibeet_ciphertext, text, ibeet_tag),
  ibeet_refuse_withheld(ibeet_ciphertext, text), ibeet_buckets_of_all(ibeet_tag[]), ibeet_count_tags(ibeet_tag)
  TO PUBLIC;
