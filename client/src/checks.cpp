#include "checks.h"

#include <array>

#include "../../extension/server/admin/dump_faults.h"

namespace ibeet::client {
namespace {

constexpr auto kProblem = Check::Level::problem;
constexpr auto kNote = Check::Level::note;

constexpr Check kFirstExtension{
    kProblem, Check::anything, "the extension's version", R"(
  SELECT format('extension %s is at version 1.0, which is not the newest', extname)
  FROM pg_extension WHERE extname IN ('ibeet', 'ibeet_keys') AND extversion = '1.0')",
    "As a superuser, run ALTER EXTENSION ... UPDATE. Until then the database's owner can run code as a "
    "superuser, and views with USING, CASE, NULLIF or IS DISTINCT FROM on tags do not restore."};

constexpr Check kOldExtension{kProblem, Check::anything, "the extension's version", R"(
  SELECT format('extension %s is at version %s, which is not the newest', extname, extversion)
  FROM pg_extension JOIN pg_available_extensions ON name = extname
  WHERE extname IN ('ibeet', 'ibeet_keys') AND extversion NOT IN ('1.0', default_version))",
                              "As a superuser, run ALTER EXTENSION ... UPDATE."};

constexpr Check kValues{
    kProblem, Check::updated, "the values", R"(
  SELECT format('column %I of %s has %s', column_name, relation, fault)
  FROM (SELECT * FROM @.ibeet_encrypted_columns() WHERE is_readable OFFSET 0) AS readable,
       @.ibeet_survey(relation, column_name),
       LATERAL (SELECT format('%s of %s values without a capsule', without_capsule, ciphertexts)
                WHERE without_capsule > 0
                UNION ALL SELECT format('values under %s tag keys, counting none as one', tag_keys)
                WHERE tag_keys > 1) AS faults (fault))",
    "Values without a capsule are lost until it is back: copy ibeet_data.capsules from the database or the "
    "backup that they came from. Values under different tag keys never equal each other: \"ibeet rotate "
    "--new-tag-key\" brings them under one."};

constexpr Check kDisabledGuard{kProblem, Check::limited_consent, "declared tables", R"(
  SELECT format('the guard of table %s is disabled', tgrelid::regclass) FROM pg_trigger
  WHERE tgfoid = '@.ibeet_guard()'::regprocedure AND tgenabled NOT IN ('O', 'A'))",
                               "Run \"ibeet plan apply\", which checks the rows and enables it."};

constexpr Check kUndeclaredValues{kProblem, Check::limited_consent, "declared tables", R"(
  SELECT format('column %I of %s holds a value that %s (%s in all)', column_name, tgrelid::regclass, description, ciphertexts)
  FROM (SELECT tgrelid FROM pg_trigger WHERE tgfoid = '@.ibeet_guard()'::regprocedure AND tgparentid = 0 OFFSET 0) AS declared,
       @.ibeet_faults(tgrelid))",
                                  "They got in while the guard was disabled, or with an attached partition. "
                                  "Load those rows again, or bring "
                                  "their values in line with \"ibeet rotate\"."};

constexpr Check kUnguardedColumn{kProblem, Check::limited_consent, "declared tables", R"(
  SELECT DISTINCT format('column %I of %s is encrypted but not declared, so nothing guards it', column_name, tgrelid::regclass)
  FROM (SELECT tgrelid, column_name FROM @.ibeet_encrypted_columns()
          JOIN pg_trigger ON tgrelid = coalesce(pg_partition_root(relation), relation)
        WHERE tgfoid = '@.ibeet_guard()'::regprocedure OFFSET 0) AS encrypted
  WHERE NOT EXISTS (SELECT FROM jsonb_array_elements(@.ibeet_declaration(tgrelid) -> 'columns') AS field
                    WHERE field ->> 'name' = column_name::text))",
                                 "Add it to the plan and run \"ibeet plan apply\", or drop it."};

constexpr Check kCopiedValues{kProblem, Check::limited_consent, "declared tables", R"(
  SELECT format('column %I of %s has copies of values (%s in all), which count as equal values do', name, relation, copies)
  FROM (SELECT tgrelid::regclass, (field ->> 'name')::name
        FROM (SELECT tgrelid FROM pg_trigger WHERE tgfoid = '@.ibeet_guard()'::regprocedure AND tgparentid = 0 OFFSET 0) AS declared,
             jsonb_array_elements(@.ibeet_declaration(tgrelid) -> 'columns') AS field
        WHERE field ? 'tag_keys' OFFSET 0) AS encrypted (relation, name), @.ibeet_copies(relation, name) AS copies
  WHERE copies > 0)",
                              "No writer makes the same ciphertext twice. Find them with GROUP BY "
                              "COLUMN::bytea HAVING count(*) > 1, and "
                              "find out who copied them."};

constexpr Check kUnsealed{
    kProblem, Check::superuser, "unsealed consents", R"(
  SELECT format('role %I has %s consents that are not sealed, so any backup opens their tags', grantee, count(*))
  FROM (SELECT grantee FROM ibeet_data.identity_grants WHERE trapdoor IS NOT NULL
        UNION ALL SELECT grantee FROM ibeet_data.value_grants WHERE trapdoor IS NOT NULL) AS consents
  GROUP BY grantee)",
    "Run \"ibeet study create --role ROLE --out FILE\", and give the file to the role's analysts."};

constexpr Check kUnsealedKeys{kProblem, Check::superuser | Check::limited_consent, "unsealed consents", R"(
  SELECT format('role %I has %s limited consents that are not sealed, so any backup opens their tags', grantee,
                count(DISTINCT consent_id))
  FROM ibeet_data.limited_keys WHERE keys IS NOT NULL GROUP BY grantee)",
                              kUnsealed.remedy};

constexpr Check kMissingKeys{kProblem, Check::superuser | Check::limited_consent, "the keys of consents", R"(
  SELECT format('the consents to role %I lack the keys of %s capsules', grantee, capsules_without_keys)
  FROM (SELECT DISTINCT grantee FROM ibeet_data.limited_grants) AS roles, @.ibeet_study_status(grantee)
  WHERE capsules_without_keys > 0)",
                             "Run \"ibeet consent sync\", or have the owners grant again."};

// The places are named, and never quoted.
constexpr Check kStoredKey{
    kProblem, Check::anything, "stored study keys", R"(
  SELECT format('a study key is stored in %s', place) FROM (
    SELECT format('the settings of %s', concat_ws(' in ', 'role ' || nullif(setrole, 0)::regrole,
                  (SELECT 'database ' || quote_ident(datname) FROM pg_database WHERE oid = setdatabase))),
           setconfig::text
    FROM pg_db_role_setting
    UNION ALL SELECT 'function ' || oid::regprocedure, concat(proconfig, prosrc, pg_get_function_sqlbody(oid))
    FROM pg_proc WHERE oid >= 16384
    UNION ALL SELECT 'view ' || oid::regclass, pg_get_viewdef(oid)
    FROM pg_class WHERE relkind IN ('v', 'm') AND oid >= 16384
    UNION ALL SELECT 'the options of server ' || quote_ident(srvname), srvoptions::text FROM pg_foreign_server
  ) AS places (place, content)
  WHERE content ~ 'ibeet-study-key:[[:alnum:]_-]{16}')",
    "Remove it, then run \"ibeet study rekey\": backups and the WAL hold the old key."};

constexpr Check kKeyInFile{kProblem, Check::superuser, "the configuration files", R"(
  SELECT format('a study key is stored in %s, line %s', sourcefile, sourceline)
  FROM pg_file_settings WHERE lower(name) = 'ibeet.study_key' AND setting <> '')",
                           kStoredKey.remedy};

constexpr Check kNoReplicaIdentity{
    kProblem, Check::updated, "publications", R"(
  SELECT DISTINCT format('table %s is published, and %s', relation, CASE relreplident
    WHEN 'f' THEN 'REPLICA IDENTITY FULL cannot compare its ciphertexts: an UPDATE or DELETE stops the '
                  'subscription, and with it every later revocation'
    ELSE 'has no replica identity, so it refuses UPDATE and DELETE' END)
  FROM @.ibeet_encrypted_columns() JOIN pg_class ON oid = relation, pg_publication_tables t JOIN pg_publication USING (pubname)
  WHERE format('%I.%I', schemaname, tablename)::regclass IN (SELECT relation UNION SELECT pg_partition_ancestors(relation))
    AND (pubupdate OR pubdelete) AND (relreplident = 'f' OR pg_get_replica_identity_index(relation) IS NULL))",
    "Give it a primary key, here and on the subscriber, and set REPLICA IDENTITY DEFAULT."};

constexpr Check kUnpublished{
    kProblem, Check::updated, "publications", R"(
  WITH published AS (SELECT format('%I.%I', schemaname, tablename) AS name FROM pg_publication_tables),
       consents (name) AS (
         SELECT 'ibeet_data.' || relname FROM pg_class WHERE relnamespace = 'ibeet_data'::regnamespace AND relname = ANY
           ('{identity_grants, value_grants, revocations, studies, seals, limited_grants, limited_keys, withdrawals}'))
  SELECT DISTINCT format('table %s is published, but ibeet_data.capsules is not', relation)
  FROM @.ibeet_encrypted_columns(), LATERAL (SELECT relation UNION SELECT pg_partition_ancestors(relation)) AS family (member)
  WHERE member::text IN (TABLE published) AND member::text NOT IN (TABLE consents)
    AND CASE WHEN 'ibeet_data.capsules' NOT IN (TABLE published)
        THEN (SELECT ciphertexts = 0 OR shared > 0 FROM @.ibeet_survey(relation, column_name)) END
  UNION ALL SELECT format('some consents are published, but %s is not', name)
  FROM (TABLE consents UNION ALL SELECT 'ibeet_data.' || relname FROM pg_class
        WHERE relnamespace = 'ibeet_data'::regnamespace AND relname IN ('journal', 'barred')) AS needed
  WHERE name NOT IN (TABLE published) AND EXISTS (TABLE consents INTERSECT TABLE published))",
    "Run ALTER PUBLICATION ... ADD TABLE, and then ALTER SUBSCRIPTION ... REFRESH PUBLICATION."};

constexpr Check kNeedsCapsules{kProblem, Check::anything, "definitions", R"(
  SELECT DISTINCT format('%s opens capsules, so a restore fails if it comes to that before them',
                         pg_describe_object(classid, objid, objsubid))
  FROM pg_depend JOIN pg_proc p ON refclassid = 'pg_proc'::regclass AND refobjid = p.oid
  WHERE classid IN ('pg_class'::regclass, 'pg_attrdef'::regclass, 'pg_constraint'::regclass)
    AND pronamespace = '@'::regnamespace
    AND (proname IN ('ibeet_inline', 'ibeet_inspect') OR '@.ibeet_trapdoor'::regtype = ANY (proargtypes) AND
         proname IN ('ibeet_hash_tag', 'ibeet_try_hash_tag', 'ibeet_test1', 'ibeet_test3')))",
                               "Drop it, or never restore with pg_restore -j, and never from a dump that was "
                               "made before the update to 1.1."};

constexpr Check kNeedsConsent{
    kProblem, Check::anything, "definitions", R"(
  WITH RECURSIVE users (class, id) AS (
    SELECT 'pg_proc'::regclass::oid, oid FROM pg_proc
    WHERE proname IN ('ibeet_granted_tag', 'ibeet_matches', 'ibeet_link') AND pronamespace = '@'::regnamespace
    UNION SELECT CASE WHEN ev_class IS NULL THEN classid ELSE 'pg_class'::regclass END, coalesce(ev_class, objid)
    FROM users JOIN pg_depend ON (refclassid, refobjid) = (class, id)
         LEFT JOIN pg_rewrite r ON (classid, objid) = ('pg_rewrite'::regclass, r.oid)
    WHERE classid IN ('pg_rewrite'::regclass, 'pg_proc'::regclass, 'pg_constraint'::regclass))
  SELECT format('materialized view %s stores tags that a restore must compute again, with its owner''s consents and study key',
                oid::regclass)
  FROM users JOIN pg_class ON (class, id) = ('pg_class'::regclass, oid) WHERE relkind = 'm'
  UNION ALL SELECT format('%s is checked again by a restore, with the consents of whoever restores',
                          pg_describe_object(class, id, 0))
  FROM users WHERE class = 'pg_constraint'::regclass)",
    "Drop a constraint. Make a materialized view a plain one, which also honours revocations."};

constexpr Check kStoredTags{kNote, Check::anything, "stored tags", R"(
  SELECT format('column %I of %s has type %s', attname, attrelid::regclass, typname)
  FROM pg_attribute JOIN pg_class c ON c.oid = attrelid JOIN pg_type t ON t.oid = atttypid
  WHERE relkind = 'r' AND NOT relispartition AND relnamespace <> 'ibeet_data'::regnamespace
    AND typnamespace = '@'::regnamespace
    AND typname IN ('ibeet_tag', 'ibeet_trapdoor', 'ibeet_value_trapdoor', 'ibeet_tag_key'))",
                            "Tags, trapdoors and keys are in every backup, whatever the consents say, and a "
                            "stored tag does not follow its value."};

constexpr Check kUnerased{kNote, Check::updated | Check::superuser, "revocations", R"(
  SELECT format('%s revocations left a locked row behind', count(*)) FROM ibeet_data.revocations HAVING count(*) > 0)",
                          "The consents have ended. \"ibeet vacuum --remove\" erases their rows."};

constexpr Check kNotPreloaded{kNote, Check::superuser, "the settings", R"(
  SELECT 'the library is not preloaded, so until a connection uses it, secrets are not masked in the log'
  WHERE concat(current_setting('session_preload_libraries'), current_setting('shared_preload_libraries')) !~ 'ibeet')",
                              "Set session_preload_libraries = 'ibeet'."};

std::string dump_faults(std::string_view type, std::string_view fault, std::string_view complaint) {
  return "SELECT DISTINCT place || ' " + std::string(complaint) + "' FROM (" +
         pg::dump_faults_query(type, "true") + ") AS found WHERE fault = '" + std::string(fault) + "'";
}

}  // namespace

std::span<const Check> all_checks() {
  static const std::string secrets = dump_faults(
      "ibeet_secret", "secret", "holds an ibeet_secret, which a dump loses, so it restores wrongly");
  static const std::string columns =
      dump_faults("ibeet_secret", "column", "stores an ibeet_secret, which a dump loses");
  static const std::string operators = dump_faults(
      "ibeet_secret", "operators", "compares rows of tags and other types, which does not restore");
  static const std::string ciphertexts =
      dump_faults("ibeet_ciphertext", "ciphertext", "holds a shared ciphertext");
  static const std::array all{
      kFirstExtension,
      kOldExtension,
      kValues,
      kDisabledGuard,
      kUndeclaredValues,
      kUnguardedColumn,
      kCopiedValues,
      kUnsealed,
      kUnsealedKeys,
      kMissingKeys,
      kStoredKey,
      kKeyInFile,
      kNoReplicaIdentity,
      kUnpublished,
      kNeedsCapsules,
      kNeedsConsent,
      Check{kProblem, Check::anything, "definitions", secrets, pg::kSecretRemedy},
      Check{kProblem, Check::anything, "definitions", columns, pg::kColumnRemedy},
      Check{kProblem, Check::anything, "definitions", operators, pg::kOperatorsRemedy},
      Check{kNote, Check::anything, "definitions", ciphertexts,
            "\"ibeet vacuum\" does not see it, and may remove its capsule. Write what ibeet_inline makes of "
            "it."},
      kStoredTags,
      kUnerased,
      kNotPreloaded};
  return all;
}

}  // namespace ibeet::client
