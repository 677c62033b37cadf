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

-- Tables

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

SELECT pg_catalog.pg_extension_config_dump('ibeet_data.limited_grants', '');
SELECT pg_catalog.pg_extension_config_dump('ibeet_data.limited_keys', '');
SELECT pg_catalog.pg_extension_config_dump('ibeet_data.withdrawals', '');
SELECT pg_catalog.pg_extension_config_dump('ibeet_data.journal', '');
SELECT pg_catalog.pg_extension_config_dump('ibeet_data.barred', '');

ALTER TABLE ibeet_data.limited_grants ENABLE ROW LEVEL SECURITY;
ALTER TABLE ibeet_data.limited_keys ENABLE ROW LEVEL SECURITY;
ALTER TABLE ibeet_data.withdrawals ENABLE ROW LEVEL SECURITY;
ALTER TABLE ibeet_data.journal ENABLE ROW LEVEL SECURITY;
ALTER TABLE ibeet_data.barred ENABLE ROW LEVEL SECURITY;
ALTER TABLE ibeet_data.challenges ENABLE ROW LEVEL SECURITY;
CREATE POLICY copiers ON ibeet_data.limited_grants FOR SELECT USING (ibeet_data.may_copy('ibeet_data.limited_grants'));
CREATE POLICY copiers ON ibeet_data.limited_keys FOR SELECT USING (ibeet_data.may_copy('ibeet_data.limited_keys'));
CREATE POLICY copiers ON ibeet_data.withdrawals FOR SELECT USING (ibeet_data.may_copy('ibeet_data.withdrawals'));
CREATE POLICY copiers ON ibeet_data.journal FOR SELECT USING (ibeet_data.may_copy('ibeet_data.journal'));
CREATE POLICY copiers ON ibeet_data.barred FOR SELECT USING (ibeet_data.may_copy('ibeet_data.barred'));

-- The new tables go wherever the consents go: to the same readers and publications, and to no others.
DO $$
DECLARE
  caller_path pg_catalog.text := pg_catalog.current_setting('search_path');
  new_tables CONSTANT pg_catalog.text :=
    'ibeet_data.limited_grants, ibeet_data.limited_keys, ibeet_data.withdrawals, ibeet_data.journal, ibeet_data.barred';
  command pg_catalog.text;
BEGIN
  PERFORM pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
  FOR command IN
    SELECT format(action, new_tables, CASE grantee WHEN 0::oid THEN 'PUBLIC' ELSE grantee::regrole::text END)
    FROM (VALUES (1, 'REVOKE ALL ON ibeet_data.challenges, %s FROM %s', 'ibeet_data.withdrawals'::regclass),
                 (2, 'GRANT SELECT ON %s TO %s', 'ibeet_data.identity_grants')) AS step (number, action, model),
         pg_class, aclexplode(relacl)
    WHERE pg_class.oid = model AND grantee <> relowner AND (number = 1 OR privilege_type = 'SELECT')
    ORDER BY number
  LOOP
    EXECUTE command;
  END LOOP;
  FOR command IN
    SELECT format('ALTER PUBLICATION %I ADD TABLE %s', pubname, new_tables)
    FROM pg_publication JOIN pg_publication_rel ON prpubid = pg_publication.oid
    WHERE prrelid = 'ibeet_data.identity_grants'::regclass
  LOOP
    EXECUTE command;
  END LOOP;
  PERFORM set_config('search_path', caller_path, true);
END
$$;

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
