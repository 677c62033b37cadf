\echo Use "CREATE EXTENSION ibeet" to load this file. \quit

-- Today's whole schema, which a fresh install runs. Make each change in the newest upgrade script too:
-- test_upgrade.py holds the two equal.
--
-- This runs as a superuser, in a schema that another role may own and fill. So the DO blocks leave that schema
-- out of their search_path, and all else calls functions by their exact types.

-- Tables and inner functions have a schema of their own, which no role may use, so that GRANT ... ON ALL TABLES in the
-- extension's schema does not reach them.
CREATE SCHEMA ibeet_data;
COMMENT ON SCHEMA ibeet_data IS 'the tables of extension ibeet';

-- Types are stored "external" because their content does not compress.

-- ibeet_params

CREATE TYPE ibeet_params;

CREATE FUNCTION ibeet_params_in(cstring) RETURNS ibeet_params
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_params_in(cstring) IS 'I/O';

CREATE FUNCTION ibeet_params_out(ibeet_params) RETURNS cstring
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_params_out(ibeet_params) IS 'I/O';

CREATE FUNCTION ibeet_params_recv(internal) RETURNS ibeet_params
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_params_recv(internal) IS 'I/O';

CREATE FUNCTION ibeet_params_send(ibeet_params) RETURNS bytea
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_params_send(ibeet_params) IS 'I/O';

CREATE TYPE ibeet_params (
  INPUT = ibeet_params_in, OUTPUT = ibeet_params_out,
  RECEIVE = ibeet_params_recv, SEND = ibeet_params_send,
  STORAGE = external
);
COMMENT ON TYPE ibeet_params IS 'the public parameters of an authority';

CREATE FUNCTION ibeet_params_from_bytea(bytea) RETURNS ibeet_params
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_params_from_bytea(bytea) IS 'cast from bytea';

CREATE CAST (bytea AS ibeet_params) WITH FUNCTION ibeet_params_from_bytea(bytea) AS ASSIGNMENT;
CREATE CAST (ibeet_params AS bytea) WITH FUNCTION ibeet_params_send(ibeet_params);

CREATE FUNCTION ibeet_id(params ibeet_params) RETURNS bytea
  AS 'MODULE_PATHNAME', 'ibeet_params_id' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_id(params ibeet_params) IS 'the id of an authority';

CREATE FUNCTION ibeet_recipient(params ibeet_params, identity text) RETURNS bytea
  AS 'MODULE_PATHNAME', 'ibeet_params_recipient' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_recipient(params ibeet_params, identity text)
  IS 'the id by which ciphertexts name an identity';

-- ibeet_capsule

CREATE TYPE ibeet_capsule;

CREATE FUNCTION ibeet_capsule_in(cstring) RETURNS ibeet_capsule
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_capsule_in(cstring) IS 'I/O';

CREATE FUNCTION ibeet_capsule_out(ibeet_capsule) RETURNS cstring
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_capsule_out(ibeet_capsule) IS 'I/O';

CREATE FUNCTION ibeet_capsule_recv(internal) RETURNS ibeet_capsule
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_capsule_recv(internal) IS 'I/O';

CREATE FUNCTION ibeet_capsule_send(ibeet_capsule) RETURNS bytea
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_capsule_send(ibeet_capsule) IS 'I/O';

CREATE TYPE ibeet_capsule (
  INPUT = ibeet_capsule_in, OUTPUT = ibeet_capsule_out,
  RECEIVE = ibeet_capsule_recv, SEND = ibeet_capsule_send,
  STORAGE = external
);
COMMENT ON TYPE ibeet_capsule IS 'the lattice encryptions that the values of one writer and identity share';

CREATE FUNCTION ibeet_capsule_from_bytea(bytea) RETURNS ibeet_capsule
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_capsule_from_bytea(bytea) IS 'cast from bytea';

CREATE CAST (bytea AS ibeet_capsule) WITH FUNCTION ibeet_capsule_from_bytea(bytea) AS ASSIGNMENT;
CREATE CAST (ibeet_capsule AS bytea) WITH FUNCTION ibeet_capsule_send(ibeet_capsule);

CREATE FUNCTION ibeet_id(capsule ibeet_capsule) RETURNS bytea
  AS 'MODULE_PATHNAME', 'ibeet_capsule_id' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_id(capsule ibeet_capsule) IS 'the id of a capsule';

-- ibeet_ciphertext

CREATE TYPE ibeet_ciphertext;

CREATE FUNCTION ibeet_ciphertext_in(cstring) RETURNS ibeet_ciphertext
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_ciphertext_in(cstring) IS 'I/O';

CREATE FUNCTION ibeet_ciphertext_out(ibeet_ciphertext) RETURNS cstring
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_ciphertext_out(ibeet_ciphertext) IS 'I/O';

CREATE FUNCTION ibeet_ciphertext_recv(internal) RETURNS ibeet_ciphertext
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_ciphertext_recv(internal) IS 'I/O';

CREATE FUNCTION ibeet_ciphertext_send(ibeet_ciphertext) RETURNS bytea
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_ciphertext_send(ibeet_ciphertext) IS 'I/O';

-- It has no "=", which would be false for equal values.
CREATE TYPE ibeet_ciphertext (
  INPUT = ibeet_ciphertext_in, OUTPUT = ibeet_ciphertext_out,
  RECEIVE = ibeet_ciphertext_recv, SEND = ibeet_ciphertext_send,
  STORAGE = external
);
COMMENT ON TYPE ibeet_ciphertext IS 'a value encrypted to an identity';

CREATE FUNCTION ibeet_ciphertext_from_bytea(bytea) RETURNS ibeet_ciphertext
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_ciphertext_from_bytea(bytea) IS 'cast from bytea';

CREATE CAST (bytea AS ibeet_ciphertext) WITH FUNCTION ibeet_ciphertext_from_bytea(bytea) AS ASSIGNMENT;
CREATE CAST (ibeet_ciphertext AS bytea) WITH FUNCTION ibeet_ciphertext_send(ibeet_ciphertext);

CREATE FUNCTION ibeet_inline(ciphertext ibeet_ciphertext) RETURNS ibeet_ciphertext
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION ibeet_inline(ciphertext ibeet_ciphertext)
  IS 'the form that carries its capsule and stands alone';

CREATE FUNCTION ibeet_inspect(ciphertext ibeet_ciphertext,
  OUT version integer, OUT suite text, OUT form text, OUT keyed_tag boolean, OUT padded_size integer,
  OUT capsule_id bytea, OUT nonce bytea, OUT recipient bytea)
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION ibeet_inspect(ibeet_ciphertext) IS 'the public fields of a ciphertext';

CREATE FUNCTION ibeet_describe(ciphertext ibeet_ciphertext,
  OUT keyed_tag boolean, OUT tag_key_id integer, OUT type text, OUT bucket_bits integer)
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_describe(ibeet_ciphertext) IS 'how a value was written';

-- ibeet_trapdoor

CREATE TYPE ibeet_trapdoor;

CREATE FUNCTION ibeet_trapdoor_in(cstring) RETURNS ibeet_trapdoor
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_trapdoor_in(cstring) IS 'I/O';

CREATE FUNCTION ibeet_trapdoor_out(ibeet_trapdoor) RETURNS cstring
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_trapdoor_out(ibeet_trapdoor) IS 'I/O';

CREATE FUNCTION ibeet_trapdoor_recv(internal) RETURNS ibeet_trapdoor
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_trapdoor_recv(internal) IS 'I/O';

CREATE FUNCTION ibeet_trapdoor_send(ibeet_trapdoor) RETURNS bytea
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_trapdoor_send(ibeet_trapdoor) IS 'I/O';

-- Preferred, so that an untyped trapdoor argument is taken for Type 1.
CREATE TYPE ibeet_trapdoor (
  INPUT = ibeet_trapdoor_in, OUTPUT = ibeet_trapdoor_out,
  RECEIVE = ibeet_trapdoor_recv, SEND = ibeet_trapdoor_send,
  STORAGE = external, PREFERRED = true
);
COMMENT ON TYPE ibeet_trapdoor IS 'Type 1: opens the tags of all values of one identity';

CREATE FUNCTION ibeet_trapdoor_from_bytea(bytea) RETURNS ibeet_trapdoor
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_trapdoor_from_bytea(bytea) IS 'cast from bytea';

CREATE CAST (bytea AS ibeet_trapdoor) WITH FUNCTION ibeet_trapdoor_from_bytea(bytea) AS ASSIGNMENT;
CREATE CAST (ibeet_trapdoor AS bytea) WITH FUNCTION ibeet_trapdoor_send(ibeet_trapdoor);

CREATE FUNCTION ibeet_identity(trapdoor ibeet_trapdoor) RETURNS text
  AS 'MODULE_PATHNAME', 'ibeet_trapdoor_identity' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION ibeet_identity(trapdoor ibeet_trapdoor) IS 'the identity that a trapdoor names';

CREATE FUNCTION ibeet_recipient(trapdoor ibeet_trapdoor) RETURNS bytea
  AS 'MODULE_PATHNAME', 'ibeet_trapdoor_recipient' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 500;
COMMENT ON FUNCTION ibeet_recipient(trapdoor ibeet_trapdoor)
  IS 'verifies a trapdoor, and returns the id by which ciphertexts name its owner';

-- ibeet_value_trapdoor

CREATE TYPE ibeet_value_trapdoor;

CREATE FUNCTION ibeet_value_trapdoor_in(cstring) RETURNS ibeet_value_trapdoor
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_value_trapdoor_in(cstring) IS 'I/O';

CREATE FUNCTION ibeet_value_trapdoor_out(ibeet_value_trapdoor) RETURNS cstring
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_value_trapdoor_out(ibeet_value_trapdoor) IS 'I/O';

CREATE FUNCTION ibeet_value_trapdoor_recv(internal) RETURNS ibeet_value_trapdoor
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_value_trapdoor_recv(internal) IS 'I/O';

CREATE FUNCTION ibeet_value_trapdoor_send(ibeet_value_trapdoor) RETURNS bytea
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_value_trapdoor_send(ibeet_value_trapdoor) IS 'I/O';

CREATE TYPE ibeet_value_trapdoor (
  INPUT = ibeet_value_trapdoor_in, OUTPUT = ibeet_value_trapdoor_out,
  RECEIVE = ibeet_value_trapdoor_recv, SEND = ibeet_value_trapdoor_send,
  STORAGE = external
);
COMMENT ON TYPE ibeet_value_trapdoor IS 'Type 2: opens the tag of one value';

CREATE FUNCTION ibeet_value_trapdoor_from_bytea(bytea) RETURNS ibeet_value_trapdoor
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_value_trapdoor_from_bytea(bytea) IS 'cast from bytea';

CREATE CAST (bytea AS ibeet_value_trapdoor) WITH FUNCTION ibeet_value_trapdoor_from_bytea(bytea) AS ASSIGNMENT;
CREATE CAST (ibeet_value_trapdoor AS bytea) WITH FUNCTION ibeet_value_trapdoor_send(ibeet_value_trapdoor);

-- ibeet_tag_key

CREATE TYPE ibeet_tag_key;

CREATE FUNCTION ibeet_tag_key_in(cstring) RETURNS ibeet_tag_key
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_tag_key_in(cstring) IS 'I/O';

CREATE FUNCTION ibeet_tag_key_out(ibeet_tag_key) RETURNS cstring
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_tag_key_out(ibeet_tag_key) IS 'I/O';

CREATE FUNCTION ibeet_tag_key_recv(internal) RETURNS ibeet_tag_key
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_tag_key_recv(internal) IS 'I/O';

CREATE FUNCTION ibeet_tag_key_send(ibeet_tag_key) RETURNS bytea
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_tag_key_send(ibeet_tag_key) IS 'I/O';

CREATE TYPE ibeet_tag_key (
  INPUT = ibeet_tag_key_in, OUTPUT = ibeet_tag_key_out,
  RECEIVE = ibeet_tag_key_recv, SEND = ibeet_tag_key_send,
  STORAGE = external
);
COMMENT ON TYPE ibeet_tag_key IS 'keeps whoever lacks it from guessing the value behind a tag';

CREATE FUNCTION ibeet_tag_key_from_bytea(bytea) RETURNS ibeet_tag_key
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_tag_key_from_bytea(bytea) IS 'cast from bytea';

CREATE CAST (bytea AS ibeet_tag_key) WITH FUNCTION ibeet_tag_key_from_bytea(bytea) AS ASSIGNMENT;
CREATE CAST (ibeet_tag_key AS bytea) WITH FUNCTION ibeet_tag_key_send(ibeet_tag_key);

-- ibeet_tag

CREATE TYPE ibeet_tag;

CREATE FUNCTION ibeet_tag_in(cstring) RETURNS ibeet_tag
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_tag_in(cstring) IS 'I/O';

CREATE FUNCTION ibeet_tag_out(ibeet_tag) RETURNS cstring
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_tag_out(ibeet_tag) IS 'I/O';

CREATE FUNCTION ibeet_tag_recv(internal) RETURNS ibeet_tag
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_tag_recv(internal) IS 'I/O';

CREATE FUNCTION ibeet_tag_send(ibeet_tag) RETURNS bytea
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_tag_send(ibeet_tag) IS 'I/O';

CREATE TYPE ibeet_tag (
  INPUT = ibeet_tag_in, OUTPUT = ibeet_tag_out,
  RECEIVE = ibeet_tag_recv, SEND = ibeet_tag_send,
  INTERNALLENGTH = 32, ALIGNMENT = char
);
COMMENT ON TYPE ibeet_tag IS 'the hash of a value: equal tags mean equal values';

CREATE FUNCTION ibeet_tag_from_bytea(bytea) RETURNS ibeet_tag
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_tag_from_bytea(bytea) IS 'cast from bytea';

CREATE CAST (bytea AS ibeet_tag) WITH FUNCTION ibeet_tag_from_bytea(bytea) AS ASSIGNMENT;
CREATE CAST (ibeet_tag AS bytea) WITH FUNCTION ibeet_tag_send(ibeet_tag);

CREATE FUNCTION ibeet_tag_eq(ibeet_tag, ibeet_tag) RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE LEAKPROOF;
COMMENT ON FUNCTION ibeet_tag_eq(ibeet_tag, ibeet_tag) IS 'operator =';

CREATE FUNCTION ibeet_tag_ne(ibeet_tag, ibeet_tag) RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE LEAKPROOF;
COMMENT ON FUNCTION ibeet_tag_ne(ibeet_tag, ibeet_tag) IS 'operator <>';

CREATE FUNCTION ibeet_tag_lt(ibeet_tag, ibeet_tag) RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE LEAKPROOF;
COMMENT ON FUNCTION ibeet_tag_lt(ibeet_tag, ibeet_tag) IS 'operator <';

CREATE FUNCTION ibeet_tag_le(ibeet_tag, ibeet_tag) RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE LEAKPROOF;
COMMENT ON FUNCTION ibeet_tag_le(ibeet_tag, ibeet_tag) IS 'operator <=';

CREATE FUNCTION ibeet_tag_gt(ibeet_tag, ibeet_tag) RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE LEAKPROOF;
COMMENT ON FUNCTION ibeet_tag_gt(ibeet_tag, ibeet_tag) IS 'operator >';

CREATE FUNCTION ibeet_tag_ge(ibeet_tag, ibeet_tag) RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE LEAKPROOF;
COMMENT ON FUNCTION ibeet_tag_ge(ibeet_tag, ibeet_tag) IS 'operator >=';

CREATE FUNCTION ibeet_tag_cmp(ibeet_tag, ibeet_tag) RETURNS integer
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE LEAKPROOF;
COMMENT ON FUNCTION ibeet_tag_cmp(ibeet_tag, ibeet_tag) IS 'btree support';

CREATE FUNCTION ibeet_tag_sortsupport(internal) RETURNS void
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_tag_sortsupport(internal) IS 'btree support';

CREATE FUNCTION ibeet_tag_hash(ibeet_tag) RETURNS integer
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE LEAKPROOF;
COMMENT ON FUNCTION ibeet_tag_hash(ibeet_tag) IS 'hash support';

CREATE FUNCTION ibeet_tag_hash_extended(ibeet_tag, bigint) RETURNS bigint
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE LEAKPROOF;
COMMENT ON FUNCTION ibeet_tag_hash_extended(ibeet_tag, bigint) IS 'hash support';

-- USING, CASE, NULLIF and IS DISTINCT FROM find "=" by name, and a restore searches only pg_catalog.
CREATE OPERATOR pg_catalog.= (
  LEFTARG = ibeet_tag, RIGHTARG = ibeet_tag, FUNCTION = ibeet_tag_eq,
  COMMUTATOR = OPERATOR(pg_catalog.=), NEGATOR = <>, RESTRICT = eqsel, JOIN = eqjoinsel, HASHES, MERGES
);

CREATE OPERATOR <> (
  LEFTARG = ibeet_tag, RIGHTARG = ibeet_tag, FUNCTION = ibeet_tag_ne,
  COMMUTATOR = <>, NEGATOR = =, RESTRICT = neqsel, JOIN = neqjoinsel
);

CREATE OPERATOR < (
  LEFTARG = ibeet_tag, RIGHTARG = ibeet_tag, FUNCTION = ibeet_tag_lt,
  COMMUTATOR = >, NEGATOR = >=, RESTRICT = scalarltsel, JOIN = scalarltjoinsel
);

CREATE OPERATOR <= (
  LEFTARG = ibeet_tag, RIGHTARG = ibeet_tag, FUNCTION = ibeet_tag_le,
  COMMUTATOR = >=, NEGATOR = >, RESTRICT = scalarlesel, JOIN = scalarlejoinsel
);

CREATE OPERATOR > (
  LEFTARG = ibeet_tag, RIGHTARG = ibeet_tag, FUNCTION = ibeet_tag_gt,
  COMMUTATOR = <, NEGATOR = <=, RESTRICT = scalargtsel, JOIN = scalargtjoinsel
);

CREATE OPERATOR >= (
  LEFTARG = ibeet_tag, RIGHTARG = ibeet_tag, FUNCTION = ibeet_tag_ge,
  COMMUTATOR = <=, NEGATOR = <, RESTRICT = scalargesel, JOIN = scalargejoinsel
);

CREATE OPERATOR CLASS ibeet_tag_ops DEFAULT FOR TYPE ibeet_tag USING btree AS
  OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >,
  FUNCTION 1 ibeet_tag_cmp(ibeet_tag, ibeet_tag),
  FUNCTION 2 ibeet_tag_sortsupport(internal),
  FUNCTION 4 pg_catalog.btequalimage(oid);

CREATE OPERATOR CLASS ibeet_tag_ops DEFAULT FOR TYPE ibeet_tag USING hash AS
  OPERATOR 1 =,
  FUNCTION 1 ibeet_tag_hash(ibeet_tag),
  FUNCTION 2 ibeet_tag_hash_extended(ibeet_tag, bigint);

-- For SQL that names the extension's schema, an operator stands there which the planner replaces with the real one.
DO $$
BEGIN
  IF '@extschema@'::pg_catalog.text OPERATOR(pg_catalog.<>) 'pg_catalog' THEN
    CREATE FUNCTION ibeet_data.tag_eq(a @extschema@.ibeet_tag, b @extschema@.ibeet_tag) RETURNS boolean
      LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE LEAKPROOF
      RETURN a OPERATOR(pg_catalog.=) b;
    COMMENT ON FUNCTION ibeet_data.tag_eq IS 'implementation of = operator';
    GRANT EXECUTE ON FUNCTION ibeet_data.tag_eq TO PUBLIC;
    CREATE OPERATOR @extschema@.= (
      LEFTARG = @extschema@.ibeet_tag, RIGHTARG = @extschema@.ibeet_tag, FUNCTION = ibeet_data.tag_eq,
      RESTRICT = pg_catalog.eqsel, JOIN = pg_catalog.eqjoinsel
    );
  END IF;
END
$$;

-- ibeet_secret

CREATE TYPE ibeet_secret;

CREATE FUNCTION ibeet_secret_in(cstring) RETURNS ibeet_secret
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_secret_in(cstring) IS 'I/O';

CREATE FUNCTION ibeet_secret_out(ibeet_secret) RETURNS cstring
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_secret_out(ibeet_secret) IS 'I/O';

CREATE FUNCTION ibeet_secret_recv(internal) RETURNS ibeet_secret
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_secret_recv(internal) IS 'I/O';

CREATE FUNCTION ibeet_secret_send(ibeet_secret) RETURNS bytea
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_secret_send(ibeet_secret) IS 'I/O';

CREATE TYPE ibeet_secret (
  INPUT = ibeet_secret_in, OUTPUT = ibeet_secret_out,
  RECEIVE = ibeet_secret_recv, SEND = ibeet_secret_send,
  STORAGE = external
);
COMMENT ON TYPE ibeet_secret
  IS 'for bound parameters: a trapdoor, tag or key that is never printed, and so never logged';

-- Stable, so that the planner does not put their results into a plan, which can be logged.

CREATE FUNCTION ibeet_trapdoor_from_secret(ibeet_secret) RETURNS ibeet_trapdoor
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_trapdoor_from_secret(ibeet_secret) IS 'cast from ibeet_secret';

CREATE FUNCTION ibeet_value_trapdoor_from_secret(ibeet_secret) RETURNS ibeet_value_trapdoor
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_value_trapdoor_from_secret(ibeet_secret) IS 'cast from ibeet_secret';

CREATE FUNCTION ibeet_tag_key_from_secret(ibeet_secret) RETURNS ibeet_tag_key
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_tag_key_from_secret(ibeet_secret) IS 'cast from ibeet_secret';

CREATE FUNCTION ibeet_tag_from_secret(ibeet_secret) RETURNS ibeet_tag
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_tag_from_secret(ibeet_secret) IS 'cast from ibeet_secret';

CREATE CAST (ibeet_secret AS ibeet_trapdoor) WITH FUNCTION ibeet_trapdoor_from_secret(ibeet_secret);
CREATE CAST (ibeet_secret AS ibeet_value_trapdoor) WITH FUNCTION ibeet_value_trapdoor_from_secret(ibeet_secret);
CREATE CAST (ibeet_secret AS ibeet_tag_key) WITH FUNCTION ibeet_tag_key_from_secret(ibeet_secret);
CREATE CAST (ibeet_secret AS ibeet_tag) WITH FUNCTION ibeet_tag_from_secret(ibeet_secret) AS IMPLICIT;

-- For drivers that bind every string so. Overloads would draw untyped parameters to text, which is printed.
CREATE CAST (text AS ibeet_secret) WITH INOUT AS IMPLICIT;
CREATE CAST (varchar AS ibeet_secret) WITH INOUT AS IMPLICIT;

-- Tables. The library finds their columns and indexes by name. A new column goes last, where an update puts it.

CREATE TABLE ibeet_data.authorities (
  id bytea PRIMARY KEY,
  name text NOT NULL UNIQUE,
  params ibeet_params NOT NULL,
  CONSTRAINT id_is_hash CHECK (id = ibeet_id(params))
);

-- A writer never waits for another that is storing the same capsule. It stores a spare copy.
CREATE TABLE ibeet_data.capsules (
  id bytea,
  capsule ibeet_capsule NOT NULL,
  copy bigint NOT NULL DEFAULT 0,
  CONSTRAINT capsules_pkey PRIMARY KEY (id, copy),
  CONSTRAINT id_is_hash CHECK (id = ibeet_id(capsule))
);

-- Roles are kept by name, so that a dump restores into a cluster that lacks them. A consent to a role with a study has
-- its trapdoor sealed, as the value of a shared ciphertext. Members of pg_read_all_data can read TOAST tables, so a
-- trapdoor stays in its row if it fits a page. An rlwe one does not.
CREATE TABLE ibeet_data.identity_grants (
  recipient bytea,
  grantee name,
  valid_until timestamptz NOT NULL,
  trapdoor ibeet_trapdoor,
  granted_by name NOT NULL,
  granted_at timestamptz NOT NULL,
  sealed ibeet_ciphertext,
  salt uuid DEFAULT pg_catalog.gen_random_uuid(),  -- a secret, without which the consent's kept openings cannot be read
  PRIMARY KEY (recipient, grantee),
  CONSTRAINT is_clear_or_sealed CHECK ((trapdoor IS NULL) <> (sealed IS NULL))
) WITH (toast_tuple_target = 8160);
ALTER TABLE ibeet_data.identity_grants ALTER salt SET STATISTICS 0;  -- they would outlast the row
-- Each row fills a page, so the index holds all that a kept opening needs of it.
CREATE INDEX identity_grants_grantee_idx ON ibeet_data.identity_grants (grantee, recipient)
  INCLUDE (valid_until, granted_at, salt);
CREATE INDEX identity_grants_granted_by_recipient_idx ON ibeet_data.identity_grants (granted_by, recipient);

-- A value trapdoor cannot be verified without its value. Its hash is part of the key, so a made-up one can
-- neither replace nor revoke the real one.
CREATE TABLE ibeet_data.value_grants (
  capsule_id bytea,
  nonce bytea,
  grantee name,
  valid_until timestamptz NOT NULL,
  trapdoor ibeet_value_trapdoor,
  trapdoor_hash bytea,
  recipient bytea NOT NULL,
  granted_by name NOT NULL,
  granted_at timestamptz NOT NULL,
  sealed ibeet_ciphertext,
  is_vouched boolean NOT NULL DEFAULT true,  -- release 1.0 took every trapdoor's word for its owner
  PRIMARY KEY (capsule_id, nonce, grantee, trapdoor_hash),
  CONSTRAINT is_clear_or_sealed CHECK ((trapdoor IS NULL) <> (sealed IS NULL))
);
CREATE INDEX ON ibeet_data.value_grants (recipient, grantee);
CREATE INDEX value_grants_grantee_idx ON ibeet_data.value_grants (grantee);
CREATE INDEX value_grants_granted_by_idx ON ibeet_data.value_grants (granted_by);

-- What a revocation leaves when another transaction has a consent's row locked. The id keeps one revocation
-- from waiting for another.
CREATE TABLE ibeet_data.revocations (
  grantee name,
  recipient bytea,
  trapdoor_hash bytea,  -- empty for all of the owner's consents
  id uuid DEFAULT pg_catalog.gen_random_uuid(),
  revoked_at timestamptz NOT NULL,
  CONSTRAINT revocations_pkey PRIMARY KEY (grantee, recipient, trapdoor_hash, id)
);

CREATE TABLE ibeet_data.studies (
  role name CONSTRAINT studies_pkey PRIMARY KEY,
  key_id bytea NOT NULL CONSTRAINT studies_key_id_key UNIQUE,
  study bytea NOT NULL,
  keyed_by name NOT NULL,
  keyed_at timestamptz NOT NULL
);

-- The capsules of sealed trapdoors.
CREATE TABLE ibeet_data.seals (
  id bytea CONSTRAINT seals_pkey PRIMARY KEY,
  role name NOT NULL,
  capsule ibeet_capsule NOT NULL
);
CREATE INDEX ON ibeet_data.seals (role);

-- They only save time, so a dump leaves them out.
CREATE TABLE ibeet_data.openings (
  role name,
  capsule_id bytea,
  recipient bytea NOT NULL,
  opening bytea NOT NULL,
  CONSTRAINT openings_pkey PRIMARY KEY (capsule_id, role)
);
CREATE INDEX openings_role_recipient_idx ON ibeet_data.openings (role, recipient);

-- Limited consent. A row's id is random, so that no writer waits for another's row.
CREATE TABLE ibeet_data.limited_grants (
  grantee name,
  recipient bytea,
  id bytea,
  authority bytea NOT NULL,
  consent bytea NOT NULL,  -- the terms, and the owner's MAC
  granted_by name NOT NULL,
  granted_at timestamptz NOT NULL,
  CONSTRAINT limited_grants_pkey PRIMARY KEY (grantee, recipient, id)
) WITH (toast_tuple_target = 8160);
CREATE INDEX limited_grants_granted_by_idx ON ibeet_data.limited_grants (granted_by);
CREATE INDEX limited_grants_authority_idx ON ibeet_data.limited_grants (grantee, authority, recipient);

-- An element for each of the consent's scopes. They stay in their row if they fit, where row security hides them.
CREATE TABLE ibeet_data.limited_keys (
  grantee name,
  recipient bytea,
  consent_id bytea,
  capsule_id bytea,  -- empty for a standing consent, whose one element is the trapdoor
  id bytea,
  keys bytea[],
  sealed ibeet_ciphertext[],
  CONSTRAINT limited_keys_pkey PRIMARY KEY (grantee, recipient, consent_id, capsule_id, id),
  CONSTRAINT is_clear_or_sealed CHECK ((keys IS NULL) <> (sealed IS NULL))
) WITH (toast_tuple_target = 8160);
ALTER TABLE ibeet_data.limited_keys ALTER keys SET STATISTICS 0;  -- they would outlast the row

-- What owners withdrew, so that no sync brings it back.
CREATE TABLE ibeet_data.withdrawals (
  grantee name,
  recipient bytea,
  id bytea,
  scope_ids bytea NOT NULL,  -- empty for all
  withdrawn_at timestamptz NOT NULL,
  outranks date NOT NULL,  -- the forms that were signed up to this day
  CONSTRAINT withdrawals_pkey PRIMARY KEY (grantee, recipient, id)
);

-- Rows are only added. The grantee and the recipient are empty where an entry has none.
CREATE TABLE ibeet_data.journal (
  ordinal bigint,
  happened_at timestamptz NOT NULL,
  event text NOT NULL,
  done_by name NOT NULL,
  grantee name,
  recipient bytea,
  kind text,
  giver text,
  consent_id bytea,
  scopes text[],
  scope_ids bytea[],
  years integer[],
  valid_until timestamptz,
  signed_on date,
  is_standing boolean,
  capsule_id bytea,
  nonce bytea,
  is_vouched boolean,
  authority bytea,
  outranks date,
  overtakes timestamptz,
  id uuid,
  CONSTRAINT journal_pkey PRIMARY KEY (grantee, recipient, ordinal, id)
) WITH (toast_tuple_target = 8160);

CREATE TABLE ibeet_data.barred (
  recipient bytea CONSTRAINT barred_pkey PRIMARY KEY,
  reason text NOT NULL,
  barred_at timestamptz NOT NULL,
  successor bytea  -- the recipient id that she moved to
);

-- They last for minutes, so no dump, WAL or replica has them. The id is a hash of the answer.
CREATE UNLOGGED TABLE ibeet_data.challenges (
  id bytea CONSTRAINT challenges_pkey PRIMARY KEY,
  authority bytea NOT NULL,
  recipient bytea NOT NULL,
  issued_at timestamptz NOT NULL
);

CREATE FUNCTION ibeet_data.recipient_of(ibeet_capsule) RETURNS bytea
  AS 'MODULE_PATHNAME', 'ibeet_capsule_recipient' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION ibeet_data.recipient_of(ibeet_capsule) IS 'whom a capsule is for';
CREATE INDEX capsules_owner_idx ON ibeet_data.capsules (id, ibeet_data.recipient_of(capsule));
CREATE INDEX capsules_of_owner_idx ON ibeet_data.capsules (ibeet_data.recipient_of(capsule), id);

-- A restore computes generated columns and checks as it loads rows, and those may need capsules. pg_dump orders
-- tables' data by the name of their schema, but puts what an extension's table refers to before that table.
CREATE SCHEMA _ibeet_first;
COMMENT ON SCHEMA _ibeet_first IS 'makes pg_dump put the capsules of ibeet before other data';
CREATE TABLE _ibeet_first.always_empty (
  id bytea,
  copy bigint,
  FOREIGN KEY (id, copy) REFERENCES ibeet_data.capsules,
  CONSTRAINT always_empty CHECK (false)
);

-- What a dump holds

SELECT pg_catalog.pg_extension_config_dump('ibeet_data.authorities', '');
SELECT pg_catalog.pg_extension_config_dump('ibeet_data.capsules', '');
SELECT pg_catalog.pg_extension_config_dump('ibeet_data.identity_grants', '');
SELECT pg_catalog.pg_extension_config_dump('ibeet_data.value_grants', '');
SELECT pg_catalog.pg_extension_config_dump('ibeet_data.revocations', '');
SELECT pg_catalog.pg_extension_config_dump('ibeet_data.studies', '');
SELECT pg_catalog.pg_extension_config_dump('ibeet_data.seals', '');
SELECT pg_catalog.pg_extension_config_dump('_ibeet_first.always_empty', '');
SELECT pg_catalog.pg_extension_config_dump('ibeet_data.limited_grants', '');
SELECT pg_catalog.pg_extension_config_dump('ibeet_data.limited_keys', '');
SELECT pg_catalog.pg_extension_config_dump('ibeet_data.withdrawals', '');
SELECT pg_catalog.pg_extension_config_dump('ibeet_data.journal', '');
SELECT pg_catalog.pg_extension_config_dump('ibeet_data.barred', '');

-- Who may read the tables

-- This hides the rows even from members of pg_read_all_data.
ALTER TABLE ibeet_data.identity_grants ENABLE ROW LEVEL SECURITY;
ALTER TABLE ibeet_data.value_grants ENABLE ROW LEVEL SECURITY;
ALTER TABLE ibeet_data.revocations ENABLE ROW LEVEL SECURITY;
ALTER TABLE ibeet_data.openings ENABLE ROW LEVEL SECURITY;
ALTER TABLE ibeet_data.limited_grants ENABLE ROW LEVEL SECURITY;
ALTER TABLE ibeet_data.limited_keys ENABLE ROW LEVEL SECURITY;
ALTER TABLE ibeet_data.withdrawals ENABLE ROW LEVEL SECURITY;
ALTER TABLE ibeet_data.journal ENABLE ROW LEVEL SECURITY;
ALTER TABLE ibeet_data.barred ENABLE ROW LEVEL SECURITY;
ALTER TABLE ibeet_data.challenges ENABLE ROW LEVEL SECURITY;

-- Without this, row security would give a backup or a subscriber's first copy no consents, and no error.
CREATE FUNCTION ibeet_data.may_copy(regclass) RETURNS boolean
  AS 'MODULE_PATHNAME', 'ibeet_may_copy' LANGUAGE C STABLE STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION ibeet_data.may_copy(regclass)
  IS 'whether this is a replication connection, or the database''s owner with SELECT on the table itself';

CREATE POLICY copiers ON ibeet_data.identity_grants FOR SELECT
  USING (ibeet_data.may_copy('ibeet_data.identity_grants'));
CREATE POLICY copiers ON ibeet_data.value_grants FOR SELECT USING (ibeet_data.may_copy('ibeet_data.value_grants'));
CREATE POLICY copiers ON ibeet_data.revocations FOR SELECT USING (ibeet_data.may_copy('ibeet_data.revocations'));
CREATE POLICY copiers ON ibeet_data.openings FOR SELECT USING (ibeet_data.may_copy('ibeet_data.openings'));
CREATE POLICY copiers ON ibeet_data.limited_grants FOR SELECT USING (ibeet_data.may_copy('ibeet_data.limited_grants'));
CREATE POLICY copiers ON ibeet_data.limited_keys FOR SELECT USING (ibeet_data.may_copy('ibeet_data.limited_keys'));
CREATE POLICY copiers ON ibeet_data.withdrawals FOR SELECT USING (ibeet_data.may_copy('ibeet_data.withdrawals'));
CREATE POLICY copiers ON ibeet_data.journal FOR SELECT USING (ibeet_data.may_copy('ibeet_data.journal'));
CREATE POLICY copiers ON ibeet_data.barred FOR SELECT USING (ibeet_data.may_copy('ibeet_data.barred'));

-- Undoes whatever ALTER DEFAULT PRIVILEGES has handed out on the two schemas and all their tables.
DO $$
DECLARE
  caller_path pg_catalog.text := pg_catalog.current_setting('search_path');
  command pg_catalog.text;
BEGIN
  PERFORM pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
  FOR command IN
    SELECT DISTINCT format('REVOKE ALL ON %s %I FROM %s', kind, nspname,
                           CASE grantee WHEN 0::oid THEN 'PUBLIC' ELSE grantee::regrole::text END)
    FROM pg_namespace n,
         LATERAL (SELECT 'SCHEMA', nspacl, nspowner
                  UNION ALL
                  SELECT 'ALL TABLES IN SCHEMA', relacl, relowner FROM pg_class WHERE relnamespace = n.oid)
           AS object (kind, privileges, owner),
         aclexplode(privileges)
    WHERE nspname IN ('ibeet_data', '_ibeet_first') AND grantee <> owner
  LOOP
    EXECUTE command;
  END LOOP;
  PERFORM set_config('search_path', caller_path, true);
END
$$;

GRANT USAGE ON SCHEMA _ibeet_first TO PUBLIC;
GRANT SELECT ON _ibeet_first.always_empty TO PUBLIC;

-- Authorities

CREATE FUNCTION ibeet_add_authority(name text, params ibeet_params) RETURNS void
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE CALLED ON NULL INPUT PARALLEL UNSAFE;
COMMENT ON FUNCTION ibeet_add_authority(text, ibeet_params) IS 'registers public parameters for ibeet_encrypt';

-- Encryption. The text variants take untyped literals and parameters.

CREATE FUNCTION ibeet_encrypt(identity text, value text,
  authority text DEFAULT NULL, tag_key ibeet_tag_key DEFAULT 'none', pad_to integer DEFAULT NULL)
  RETURNS ibeet_ciphertext
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE CALLED ON NULL INPUT PARALLEL SAFE COST 1000;
COMMENT ON FUNCTION ibeet_encrypt(text, text, text, ibeet_tag_key, integer)
  IS 'encrypts in inline form; the server sees the plaintext';

CREATE FUNCTION ibeet_encrypt(identity text, value anyelement,
  authority text DEFAULT NULL, tag_key ibeet_tag_key DEFAULT 'none', pad_to integer DEFAULT NULL)
  RETURNS ibeet_ciphertext
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE CALLED ON NULL INPUT PARALLEL SAFE COST 1000;
COMMENT ON FUNCTION ibeet_encrypt(text, anyelement, text, ibeet_tag_key, integer)
  IS 'encrypts in inline form; the server sees the plaintext';

CREATE FUNCTION ibeet_encrypt_shared(identity text, value text,
  authority text DEFAULT NULL, tag_key ibeet_tag_key DEFAULT 'none', pad_to integer DEFAULT NULL)
  RETURNS ibeet_ciphertext
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE CALLED ON NULL INPUT PARALLEL UNSAFE COST 100;
COMMENT ON FUNCTION ibeet_encrypt_shared(text, text, text, ibeet_tag_key, integer)
  IS 'encrypts in shared form; the server sees the plaintext';

CREATE FUNCTION ibeet_encrypt_shared(identity text, value anyelement,
  authority text DEFAULT NULL, tag_key ibeet_tag_key DEFAULT 'none', pad_to integer DEFAULT NULL)
  RETURNS ibeet_ciphertext
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE CALLED ON NULL INPUT PARALLEL UNSAFE COST 100;
COMMENT ON FUNCTION ibeet_encrypt_shared(text, anyelement, text, ibeet_tag_key, integer)
  IS 'encrypts in shared form; the server sees the plaintext';

-- Capsules

CREATE FUNCTION ibeet_add_capsule(capsule ibeet_capsule) RETURNS void
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE STRICT PARALLEL UNSAFE;
COMMENT ON FUNCTION ibeet_add_capsule(capsule ibeet_capsule)
  IS 'stores the capsule of shared values that a client encrypted';

CREATE FUNCTION ibeet_get_capsule(id bytea) RETURNS ibeet_capsule
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION ibeet_get_capsule(id bytea) IS 'the stored capsule with this id, or NULL';

CREATE FUNCTION ibeet_hold_capsule(id bytea) RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE STRICT PARALLEL UNSAFE;
COMMENT ON FUNCTION ibeet_hold_capsule(bytea)
  IS 'keeps a stored capsule from ibeet_vacuum until the transaction ends; false if it must be added';

CREATE FUNCTION ibeet_shared(ciphertext ibeet_ciphertext) RETURNS ibeet_ciphertext
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE STRICT PARALLEL UNSAFE COST 100;
COMMENT ON FUNCTION ibeet_shared(ibeet_ciphertext) IS 'the shared form; it stores the capsule of an inline value';

CREATE FUNCTION ibeet_vacuum(remove boolean DEFAULT false, force boolean DEFAULT false,
  OUT capsules bigint, OUT unused bigint, OUT unused_bytes bigint)
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE STRICT PARALLEL UNSAFE COST 100000;
COMMENT ON FUNCTION ibeet_vacuum(boolean, boolean)
  IS 'counts the capsules that no stored value needs, and removes them if told';

-- Columns

CREATE FUNCTION ibeet_describe_column(relation regclass, column_name name)
  RETURNS TABLE (keyed_tag boolean, tag_key_id integer, type text, bucket_bits integer)
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL RESTRICTED ROWS 1;
COMMENT ON FUNCTION ibeet_describe_column(regclass, name)
  IS 'how the first and the last values of a column were written';

CREATE FUNCTION ibeet_encrypted_columns() RETURNS TABLE (relation regclass, column_name name, is_readable boolean)
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL RESTRICTED ROWS 100;
COMMENT ON FUNCTION ibeet_encrypted_columns()
  IS 'the columns that store ciphertexts, also in arrays, domains and composites';

CREATE FUNCTION ibeet_survey(relation regclass, column_name name,
  OUT ciphertexts bigint, OUT shared bigint, OUT without_capsule bigint, OUT tag_keys integer)
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL RESTRICTED COST 100000;
COMMENT ON FUNCTION ibeet_survey(regclass, name) IS 'reads a whole column, and counts its faults';

-- Tags. Their cost is above that of any ordinary join condition, so the planner pairs a row with its owner's
-- trapdoor before it opens the tag. They are immutable because a capsule is found by its hash and never changes.

CREATE FUNCTION ibeet_tag_of(value text, tag_key ibeet_tag_key DEFAULT 'none') RETURNS ibeet_tag
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ibeet_tag_of(text, ibeet_tag_key) IS 'the tag of a known value';

CREATE FUNCTION ibeet_tag_of(value anyelement, tag_key ibeet_tag_key DEFAULT 'none') RETURNS ibeet_tag
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ibeet_tag_of(anyelement, ibeet_tag_key) IS 'the tag of a known value';

CREATE FUNCTION ibeet_data.tag_cost_support(internal) RETURNS internal
  AS 'MODULE_PATHNAME', 'ibeet_tag_cost_support' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_data.tag_cost_support(internal) IS 'prices a tag by the size of the values in its column';

CREATE FUNCTION ibeet_data.try_hash_tag_support(internal) RETURNS internal
  AS 'MODULE_PATHNAME', 'ibeet_try_hash_tag_support' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_data.try_hash_tag_support(internal)
  IS 'prices a tag, and makes a missing capsule an error in an index or a generated column';

CREATE FUNCTION ibeet_hash_tag(ciphertext ibeet_ciphertext, trapdoor ibeet_trapdoor) RETURNS ibeet_tag
  AS 'MODULE_PATHNAME', 'ibeet_hash_tag_type1' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 25
  SUPPORT ibeet_data.tag_cost_support;
COMMENT ON FUNCTION ibeet_hash_tag(ibeet_ciphertext, ibeet_trapdoor) IS 'the tag of a ciphertext';

CREATE FUNCTION ibeet_hash_tag(ciphertext ibeet_ciphertext, trapdoor ibeet_value_trapdoor) RETURNS ibeet_tag
  AS 'MODULE_PATHNAME', 'ibeet_hash_tag_type2' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 25
  SUPPORT ibeet_data.tag_cost_support;
COMMENT ON FUNCTION ibeet_hash_tag(ibeet_ciphertext, ibeet_value_trapdoor) IS 'the tag of a ciphertext';

CREATE FUNCTION ibeet_try_hash_tag(ciphertext ibeet_ciphertext, trapdoor ibeet_trapdoor) RETURNS ibeet_tag
  AS 'MODULE_PATHNAME', 'ibeet_try_hash_tag_type1' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 25
  SUPPORT ibeet_data.try_hash_tag_support;
COMMENT ON FUNCTION ibeet_try_hash_tag(ibeet_ciphertext, ibeet_trapdoor)
  IS 'the tag of a ciphertext, or NULL for a wrong trapdoor or a forged value';

CREATE FUNCTION ibeet_try_hash_tag(ciphertext ibeet_ciphertext, trapdoor ibeet_value_trapdoor) RETURNS ibeet_tag
  AS 'MODULE_PATHNAME', 'ibeet_try_hash_tag_type2' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 25
  SUPPORT ibeet_data.tag_cost_support;
COMMENT ON FUNCTION ibeet_try_hash_tag(ibeet_ciphertext, ibeet_value_trapdoor)
  IS 'the tag of a ciphertext, or NULL for a wrong trapdoor or a forged value';

-- The tests inline into an equality of tags, which a hash or merge join can use.

CREATE FUNCTION ibeet_test1(ct_a ibeet_ciphertext, td_a ibeet_trapdoor,
                            ct_b ibeet_ciphertext, td_b ibeet_trapdoor) RETURNS boolean
  LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
  RETURN ibeet_hash_tag(ct_a, td_a) = ibeet_hash_tag(ct_b, td_b);
COMMENT ON FUNCTION ibeet_test1(ibeet_ciphertext, ibeet_trapdoor, ibeet_ciphertext, ibeet_trapdoor)
  IS 'whether two values are equal, by two Type-1 trapdoors';

CREATE FUNCTION ibeet_test2(ct_a ibeet_ciphertext, td_a ibeet_value_trapdoor,
                            ct_b ibeet_ciphertext, td_b ibeet_value_trapdoor) RETURNS boolean
  LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
  RETURN ibeet_hash_tag(ct_a, td_a) = ibeet_hash_tag(ct_b, td_b);
COMMENT ON FUNCTION ibeet_test2(ibeet_ciphertext, ibeet_value_trapdoor, ibeet_ciphertext, ibeet_value_trapdoor)
  IS 'whether two values are equal, by two Type-2 trapdoors';

CREATE FUNCTION ibeet_test3(ct_a ibeet_ciphertext, td_a ibeet_trapdoor,
                            ct_b ibeet_ciphertext, td_b ibeet_value_trapdoor) RETURNS boolean
  LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
  RETURN ibeet_hash_tag(ct_a, td_a) = ibeet_hash_tag(ct_b, td_b);
COMMENT ON FUNCTION ibeet_test3(ibeet_ciphertext, ibeet_trapdoor, ibeet_ciphertext, ibeet_value_trapdoor)
  IS 'whether two values are equal, by one trapdoor of each type';

CREATE FUNCTION ibeet_test3(ct_a ibeet_ciphertext, td_a ibeet_value_trapdoor,
                            ct_b ibeet_ciphertext, td_b ibeet_trapdoor) RETURNS boolean
  LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
  RETURN ibeet_hash_tag(ct_a, td_a) = ibeet_hash_tag(ct_b, td_b);
COMMENT ON FUNCTION ibeet_test3(ibeet_ciphertext, ibeet_value_trapdoor, ibeet_ciphertext, ibeet_trapdoor)
  IS 'whether two values are equal, by one trapdoor of each type';

-- Consent. Holding a trapdoor is what entitles a caller to grant or revoke it. These are in C and run as their caller,
-- so no role can make them call its own code.

CREATE FUNCTION ibeet_grant(trapdoor ibeet_trapdoor, grantee name, valid_until timestamptz DEFAULT 'infinity')
  RETURNS void AS 'MODULE_PATHNAME', 'ibeet_grant_type1'
  LANGUAGE C VOLATILE CALLED ON NULL INPUT PARALLEL UNSAFE COST 1000;
COMMENT ON FUNCTION ibeet_grant(ibeet_trapdoor, name, timestamptz)
  IS 'lets a role see the tags of all values of one identity';

CREATE FUNCTION ibeet_grant(trapdoor ibeet_value_trapdoor, grantee name, valid_until timestamptz DEFAULT 'infinity')
  RETURNS void AS 'MODULE_PATHNAME', 'ibeet_grant_type2'
  LANGUAGE C VOLATILE CALLED ON NULL INPUT PARALLEL UNSAFE COST 1000;
COMMENT ON FUNCTION ibeet_grant(ibeet_value_trapdoor, name, timestamptz) IS 'lets a role see the tag of one value';

CREATE FUNCTION ibeet_grant_all(trapdoors ibeet_secret[], grantee name, valid_until timestamptz DEFAULT 'infinity')
  RETURNS void AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE CALLED ON NULL INPUT PARALLEL UNSAFE COST 10000;
COMMENT ON FUNCTION ibeet_grant_all(ibeet_secret[], name, timestamptz) IS 'ibeet_grant for many Type-1 trapdoors';

CREATE FUNCTION ibeet_revoke(trapdoor ibeet_trapdoor, grantee name) RETURNS bigint
  AS 'MODULE_PATHNAME', 'ibeet_revoke_type1' LANGUAGE C VOLATILE CALLED ON NULL INPUT PARALLEL UNSAFE COST 1000;
COMMENT ON FUNCTION ibeet_revoke(ibeet_trapdoor, name)
  IS 'withdraws every consent of one identity from a role, and counts them';

CREATE FUNCTION ibeet_revoke(trapdoor ibeet_value_trapdoor, grantee name) RETURNS bigint
  AS 'MODULE_PATHNAME', 'ibeet_revoke_type2' LANGUAGE C VOLATILE CALLED ON NULL INPUT PARALLEL UNSAFE COST 1000;
COMMENT ON FUNCTION ibeet_revoke(ibeet_value_trapdoor, name)
  IS 'withdraws the consent for one value from a role, and counts it';

CREATE FUNCTION ibeet_granted_tag(ciphertext ibeet_ciphertext) RETURNS ibeet_tag
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE COST 25 SUPPORT ibeet_data.tag_cost_support;
COMMENT ON FUNCTION ibeet_granted_tag(ibeet_ciphertext)
  IS 'the tag of a ciphertext if the consent of its owner covers the current role, else NULL';

-- Labels

CREATE FUNCTION ibeet_encrypt_labelled(identity text, value text, scope text, period integer DEFAULT NULL,
  authority text DEFAULT NULL, tag_key ibeet_tag_key DEFAULT 'none', pad_to integer DEFAULT NULL)
  RETURNS ibeet_ciphertext
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE CALLED ON NULL INPUT PARALLEL UNSAFE COST 100;
COMMENT ON FUNCTION ibeet_encrypt_labelled(text, text, text, integer, text, ibeet_tag_key, integer)
  IS 'encrypts in shared form, with a label; the server sees the plaintext';

CREATE FUNCTION ibeet_encrypt_labelled(identity text, value anyelement, scope text, period integer DEFAULT NULL,
  authority text DEFAULT NULL, tag_key ibeet_tag_key DEFAULT 'none', pad_to integer DEFAULT NULL)
  RETURNS ibeet_ciphertext
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE CALLED ON NULL INPUT PARALLEL UNSAFE COST 100;
COMMENT ON FUNCTION ibeet_encrypt_labelled(text, anyelement, text, integer, text, ibeet_tag_key, integer)
  IS 'encrypts in shared form, with a label; the server sees the plaintext';

CREATE FUNCTION ibeet_label(ciphertext ibeet_ciphertext, OUT scope_id bytea, OUT period integer)
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_label(ibeet_ciphertext) IS 'the scope and the year that a value shows';

CREATE FUNCTION ibeet_scope_id(scope text) RETURNS bytea
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_scope_id(text) IS 'the id by which labels name a scope';

CREATE FUNCTION ibeet_column_scopes(relation regclass, column_name name) RETURNS SETOF bytea
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL RESTRICTED ROWS 1;
COMMENT ON FUNCTION ibeet_column_scopes(regclass, name)
  IS 'the scopes of the first and the last values of a column, and NULL for those with no label';

-- Limited consent

CREATE FUNCTION ibeet_challenge(params ibeet_params, identity text, request_digest bytea) RETURNS ibeet_capsule
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE CALLED ON NULL INPUT PARALLEL UNSAFE COST 1000;
COMMENT ON FUNCTION ibeet_challenge(ibeet_params, text, bytea) IS 'a capsule that the owner opens, to prove a request hers';

CREATE FUNCTION ibeet_registrar_challenge(params ibeet_params, request_digest bytea) RETURNS ibeet_capsule
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE CALLED ON NULL INPUT PARALLEL UNSAFE COST 1000;
COMMENT ON FUNCTION ibeet_registrar_challenge(ibeet_params, bytea) IS 'the same for a registrar';

CREATE FUNCTION ibeet_request(request ibeet_secret, answer bytea) RETURNS bytea
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE CALLED ON NULL INPUT PARALLEL UNSAFE COST 10000;
COMMENT ON FUNCTION ibeet_request(ibeet_secret, bytea) IS 'gives, withdraws or lists consents, for whoever answered a challenge';

CREATE FUNCTION ibeet_study_status(role name, OUT whole bigint, OUT single_values bigint, OUT limited bigint,
  OUT expired bigint, OUT capsules_without_keys bigint, OUT owners_without_keys bigint)
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE CALLED ON NULL INPUT PARALLEL UNSAFE COST 100000;
COMMENT ON FUNCTION ibeet_study_status(name) IS 'counts the consents to a role, and the capsules for which they have no keys';

CREATE FUNCTION ibeet_data.list_limited_consents()
  RETURNS TABLE (recipient bytea, grantee name, scopes text[], years integer[], valid_until timestamptz, giver text,
                 signed_on date, is_standing boolean, granted_by name, granted_at timestamptz)
  AS 'MODULE_PATHNAME', 'ibeet_list_limited_consents' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_data.list_limited_consents() IS 'the rows of ibeet_limited_consents';

CREATE VIEW ibeet_limited_consents AS SELECT * FROM ibeet_data.list_limited_consents();
COMMENT ON VIEW ibeet_limited_consents IS 'the limits of the consents given to or by the current role';
GRANT SELECT ON ibeet_limited_consents TO PUBLIC;

-- Whoever could revoke, load or list consents before now calls these, whatever the default privileges say.
GRANT EXECUTE ON FUNCTION
  ibeet_challenge(ibeet_params, text, bytea), ibeet_request(ibeet_secret, bytea), ibeet_column_scopes(regclass, name),
  ibeet_data.list_limited_consents(), ibeet_data.recipient_of(ibeet_capsule)
  TO PUBLIC;

-- Studies

CREATE FUNCTION ibeet_new_study_key() RETURNS text
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_new_study_key() IS 'a random study key';

CREATE FUNCTION ibeet_create_study(role name, study_key ibeet_secret) RETURNS bigint
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE CALLED ON NULL INPUT PARALLEL UNSAFE COST 100000;
COMMENT ON FUNCTION ibeet_create_study(name, ibeet_secret)
  IS 'seals the consents of a role, now and from now on, and counts them';

CREATE FUNCTION ibeet_refresh_study(role name, OUT kept bigint, OUT added bigint)
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE CALLED ON NULL INPUT PARALLEL UNSAFE COST 100000;
COMMENT ON FUNCTION ibeet_refresh_study(name) IS 'keeps the opening of each capsule that the consents of a study cover';

CREATE FUNCTION ibeet_rekey_study(role name, new_study_key ibeet_secret) RETURNS bigint
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE CALLED ON NULL INPUT PARALLEL UNSAFE COST 100000;
COMMENT ON FUNCTION ibeet_rekey_study(name, ibeet_secret)
  IS 'seals the consents of a study to a new key, and counts them';

CREATE FUNCTION ibeet_close_study(role name) RETURNS bigint
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE CALLED ON NULL INPUT PARALLEL UNSAFE COST 1000;
COMMENT ON FUNCTION ibeet_close_study(name) IS 'ends a study and all its consents, and counts them';

CREATE FUNCTION ibeet_use_study_key(study_key ibeet_secret) RETURNS name
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE CALLED ON NULL INPUT PARALLEL UNSAFE;
COMMENT ON FUNCTION ibeet_use_study_key(ibeet_secret)
  IS 'adds a key to ibeet.study_key until the transaction ends, and returns the role of its study';

-- Buckets

-- Leakproof, so that an index on it serves a table with row security.
CREATE FUNCTION ibeet_bucket(ciphertext ibeet_ciphertext) RETURNS integer
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE LEAKPROOF;
COMMENT ON FUNCTION ibeet_bucket(ibeet_ciphertext) IS 'the bits of its tag that a value shows, after a leading 1';

-- Stable, so that the planner does not put a tag's bits into a plan, which can be logged.
CREATE FUNCTION ibeet_buckets(tag ibeet_tag) RETURNS integer[]
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE LEAKPROOF;
COMMENT ON FUNCTION ibeet_buckets(ibeet_tag) IS 'the buckets, one of each width, that can hold a value with this tag';

CREATE FUNCTION ibeet_data.matches_support(internal) RETURNS internal
  AS 'MODULE_PATHNAME', 'ibeet_matches_support' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_data.matches_support(internal) IS 'spells ibeet_matches out, so that it can use an index';

CREATE FUNCTION ibeet_matches(ciphertext ibeet_ciphertext, tag ibeet_tag) RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE COST 25 SUPPORT ibeet_data.matches_support;
COMMENT ON FUNCTION ibeet_matches(ibeet_ciphertext, ibeet_tag)
  IS 'true where ibeet_granted_tag(ciphertext) = tag is, and it can use an index on ibeet_bucket';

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

CREATE FUNCTION ibeet_buckets_of_all(tags ibeet_secret[]) RETURNS integer[]
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_buckets_of_all(ibeet_secret[]) IS 'the buckets that can hold a value with one of these tags';

CREATE FUNCTION ibeet_data.is_among_support(internal) RETURNS internal
  AS 'MODULE_PATHNAME', 'ibeet_is_among_support' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_data.is_among_support(internal) IS 'tells the planner how many rows ibeet_is_among keeps';

CREATE FUNCTION ibeet_is_among(tag ibeet_tag, tags ibeet_secret[]) RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE SUPPORT ibeet_data.is_among_support;
COMMENT ON FUNCTION ibeet_is_among(ibeet_tag, ibeet_secret[]) IS 'tag IN (tags), for tags that no plan may show';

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
  ibeet_refuse_withheld(ibeet_ciphertext, text), ibeet_count_tags(ibeet_tag),
  ibeet_buckets_of_all(ibeet_secret[]), ibeet_is_among(ibeet_tag, ibeet_secret[])
  TO PUBLIC;

-- Linking

CREATE FUNCTION ibeet_link(left_table regclass, right_table regclass, id_column name, right_id_column name DEFAULT NULL)
  RETURNS TABLE (left_id text, right_id text, agreeing_keys integer)
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE CALLED ON NULL INPUT PARALLEL UNSAFE COST 100000 ROWS 10000;
COMMENT ON FUNCTION ibeet_link(regclass, regclass, name, name)
  IS 'the records of two tables that are one person, by their match keys; or the duplicates in one table';

-- Views. They read through functions, since a plan would count the rows that a view hides, and LOCK on a view
-- reaches its tables.

CREATE FUNCTION ibeet_data.list_authorities() RETURNS TABLE (id bytea, name text, params ibeet_params)
  AS 'MODULE_PATHNAME', 'ibeet_list_authorities' LANGUAGE C STABLE STRICT PARALLEL SAFE ROWS 10;
COMMENT ON FUNCTION ibeet_data.list_authorities() IS 'the rows of ibeet_authorities';

CREATE FUNCTION ibeet_data.list_consents()
  RETURNS TABLE (recipient bytea, capsule_id bytea, nonce bytea, grantee name, valid_until timestamptz,
                 granted_by name, granted_at timestamptz)
  AS 'MODULE_PATHNAME', 'ibeet_list_consents' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_data.list_consents() IS 'the rows of ibeet_consents';

CREATE FUNCTION ibeet_data.list_studies() RETURNS TABLE (role name, key_id bytea, keyed_by name, keyed_at timestamptz)
  AS 'MODULE_PATHNAME', 'ibeet_list_studies' LANGUAGE C STABLE STRICT PARALLEL SAFE ROWS 10;
COMMENT ON FUNCTION ibeet_data.list_studies() IS 'the rows of ibeet_studies';

CREATE VIEW ibeet_authorities AS SELECT * FROM ibeet_data.list_authorities();
COMMENT ON VIEW ibeet_authorities IS 'the registered authorities';
GRANT SELECT ON ibeet_authorities TO PUBLIC;

CREATE VIEW ibeet_consents AS SELECT * FROM ibeet_data.list_consents();
COMMENT ON VIEW ibeet_consents IS 'the consents given to or by the current role, without their trapdoors';
GRANT SELECT ON ibeet_consents TO PUBLIC;

CREATE VIEW ibeet_studies AS SELECT * FROM ibeet_data.list_studies();
COMMENT ON VIEW ibeet_studies IS 'the roles whose consents are sealed';
GRANT SELECT ON ibeet_studies TO PUBLIC;

-- The journal

CREATE FUNCTION ibeet_data.list_journal() RETURNS SETOF ibeet_data.journal
  AS 'MODULE_PATHNAME', 'ibeet_list_journal' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_data.list_journal() IS 'the rows of ibeet_journal';

CREATE VIEW ibeet_journal AS SELECT * FROM ibeet_data.list_journal() ORDER BY ordinal, happened_at;
COMMENT ON VIEW ibeet_journal IS 'what has happened to the consents to the current role, or for an auditor to all';
GRANT SELECT ON ibeet_journal TO PUBLIC;

CREATE FUNCTION ibeet_data.list_history(ibeet_secret, bytea) RETURNS SETOF ibeet_data.journal
  AS 'MODULE_PATHNAME', 'ibeet_list_history' LANGUAGE C VOLATILE CALLED ON NULL INPUT PARALLEL UNSAFE COST 10000;
COMMENT ON FUNCTION ibeet_data.list_history(ibeet_secret, bytea) IS 'the rows of ibeet_history';

CREATE FUNCTION ibeet_history(request ibeet_secret, answer bytea) RETURNS SETOF ibeet_journal
  LANGUAGE sql VOLATILE CALLED ON NULL INPUT PARALLEL UNSAFE
  BEGIN ATOMIC
    SELECT * FROM ibeet_data.list_history(request, answer) ORDER BY ordinal, happened_at;
  END;
COMMENT ON FUNCTION ibeet_history(ibeet_secret, bytea)
  IS 'the entries and the consents in force of the owner who answered a challenge';

CREATE FUNCTION ibeet_record_access(is_on boolean) RETURNS void
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE CALLED ON NULL INPUT PARALLEL UNSAFE;
COMMENT ON FUNCTION ibeet_record_access(boolean) IS 'has the server log each statement that uses consent, or stop';

CREATE FUNCTION ibeet_is_recording_access() RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_is_recording_access() IS 'whether the server logs each statement that uses consent';

-- Each shows a caller only what is its own.
GRANT EXECUTE ON FUNCTION
  ibeet_data.list_journal(), ibeet_data.list_history(ibeet_secret, bytea), ibeet_history(ibeet_secret, bytea)
  TO PUBLIC;

-- Barred identities

CREATE FUNCTION ibeet_bar(recipient bytea, reason text, barred_at timestamptz DEFAULT NULL,
  successor bytea DEFAULT NULL) RETURNS bigint
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE CALLED ON NULL INPUT PARALLEL UNSAFE COST 10000;
COMMENT ON FUNCTION ibeet_bar(bytea, text, timestamptz, bytea)
  IS 'ends and counts all consents of an identity, and has the server refuse it from now on';

CREATE FUNCTION ibeet_await_writers() RETURNS void
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE STRICT PARALLEL UNSAFE;
COMMENT ON FUNCTION ibeet_await_writers() IS 'waits for the writers that may not have seen the latest bars';

CREATE FUNCTION ibeet_barred() RETURNS TABLE (recipient bytea, reason text, barred_at timestamptz, successor bytea)
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ibeet_barred() IS 'the identities that were erased or moved';

CREATE FUNCTION ibeet_consents_of(recipient bytea) RETURNS TABLE (grantee name, consents bigint)
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE ROWS 10;
COMMENT ON FUNCTION ibeet_consents_of(bytea) IS 'the roles that have rows of her consent, and how many consents ibeet_bar would end';

-- Erasure

CREATE FUNCTION ibeet_erase_values(recipients bytea[], remove boolean DEFAULT false)
  RETURNS TABLE (relation regclass, column_name name, outcome text, ciphertexts bigint)
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE STRICT PARALLEL UNSAFE COST 100000 ROWS 10;
COMMENT ON FUNCTION ibeet_erase_values(bytea[], boolean)
  IS 'counts these owners'' values in every column, and removes them if told';

CREATE FUNCTION ibeet_erase_capsules(recipients bytea[], remove boolean DEFAULT false,
  OUT capsules bigint, OUT removed bigint)
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE STRICT PARALLEL UNSAFE COST 1000;
COMMENT ON FUNCTION ibeet_erase_capsules(bytea[], boolean)
  IS 'counts these owners'' capsules, and removes them if told; their shared values are then lost';

-- Declarations

CREATE FUNCTION ibeet_guard() RETURNS trigger
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE PARALLEL UNSAFE;
COMMENT ON FUNCTION ibeet_guard() IS 'the trigger that holds a table''s declaration, and enforces it';

CREATE FUNCTION ibeet_declare(relation regclass, declaration jsonb) RETURNS void
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE CALLED ON NULL INPUT PARALLEL UNSAFE COST 100000;
COMMENT ON FUNCTION ibeet_declare(regclass, jsonb) IS 'says which values a table accepts, if its rows agree';

CREATE FUNCTION ibeet_declaration(relation regclass) RETURNS jsonb
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL RESTRICTED COST 100;
COMMENT ON FUNCTION ibeet_declaration(regclass) IS 'what a table accepts, or NULL if it is not declared';

CREATE FUNCTION ibeet_faults(relation regclass, declaration jsonb DEFAULT NULL)
  RETURNS TABLE (column_name name, fault text, description text, ciphertexts bigint)
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE CALLED ON NULL INPUT PARALLEL RESTRICTED COST 100000 ROWS 1;
COMMENT ON FUNCTION ibeet_faults(regclass, jsonb) IS 'counts the stored values that a declaration refuses';

CREATE FUNCTION ibeet_copies(relation regclass, column_name name) RETURNS bigint
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL RESTRICTED COST 100000;
COMMENT ON FUNCTION ibeet_copies(regclass, name) IS 'counts the values that repeat another''s capsule and nonce';

-- Whoever could load or rotate before now calls this, whatever the default privileges say.
GRANT EXECUTE ON FUNCTION ibeet_declaration(regclass) TO PUBLIC;

-- Guards on definitions

CREATE FUNCTION ibeet_data.guard_enum_labels() RETURNS event_trigger
  AS 'MODULE_PATHNAME', 'ibeet_guard_enum_labels' LANGUAGE C VOLATILE PARALLEL UNSAFE;
COMMENT ON FUNCTION ibeet_data.guard_enum_labels()
  IS 'refuses to rename a label whose tag an index or a generated column keeps';
CREATE EVENT TRIGGER ibeet_enum_labels ON ddl_command_start WHEN TAG IN ('ALTER TYPE')
  EXECUTE FUNCTION ibeet_data.guard_enum_labels();

CREATE FUNCTION ibeet_data.guard_definitions() RETURNS event_trigger
  AS 'MODULE_PATHNAME', 'ibeet_guard_definitions' LANGUAGE C VOLATILE PARALLEL UNSAFE
  SET search_path = pg_catalog, pg_temp SET jit = off;
COMMENT ON FUNCTION ibeet_data.guard_definitions()
  IS 'refuses, or warns of, a definition that would not survive a dump';
CREATE EVENT TRIGGER ibeet_definitions ON ddl_command_end WHEN TAG IN (
  'ALTER DOMAIN', 'ALTER FOREIGN TABLE', 'ALTER POLICY', 'ALTER PUBLICATION', 'ALTER TABLE', 'ALTER TYPE', 'ALTER VIEW',
  'CREATE DOMAIN', 'CREATE FOREIGN TABLE', 'CREATE FUNCTION', 'CREATE INDEX', 'CREATE MATERIALIZED VIEW',
  'CREATE POLICY', 'CREATE PROCEDURE', 'CREATE PUBLICATION', 'CREATE RULE', 'CREATE SCHEMA', 'CREATE STATISTICS',
  'CREATE TABLE', 'CREATE TABLE AS', 'CREATE TRIGGER', 'CREATE VIEW', 'SELECT INTO')
  EXECUTE FUNCTION ibeet_data.guard_definitions();
ALTER EVENT TRIGGER ibeet_definitions ENABLE ALWAYS;

-- Everyone may call these, whatever the default privileges say.
GRANT EXECUTE ON FUNCTION
  ibeet_data.list_authorities(), ibeet_data.list_consents(), ibeet_data.list_studies(), ibeet_data.may_copy(regclass),
  ibeet_grant_all(ibeet_secret[], name, timestamptz), ibeet_hold_capsule(bytea), ibeet_describe_column(regclass, name),
  ibeet_trapdoor_from_secret(ibeet_secret), ibeet_value_trapdoor_from_secret(ibeet_secret)
  TO PUBLIC;
