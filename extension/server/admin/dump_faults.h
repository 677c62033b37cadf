// Finds the definitions that would not survive a dump. It is plain SQL and needs no PostgreSQL header,
// because `ibeet check` runs it too, on any version of the extension. Its search_path must be pg_catalog.
#pragma once

#include <string>
#include <string_view>

namespace ibeet::pg {

inline constexpr const char* kSecretRemedy =
    "Keep the secret out of the definition, and pass it as a parameter. A tag that any backup may show can "
    "be "
    "written as 'ibeet-tag:...'::ibeet_tag. To limit the values of an encrypted column, check them before "
    "they "
    "are encrypted.";
inline constexpr const char* kColumnRemedy =
    "Make the table temporary, or give the column the type of what it holds, such as ibeet_trapdoor.";
inline constexpr const char* kOperatorsRemedy = "Compare the tags on their own, outside the row.";

// The columns are classid, objid, objsubid, made_in (a transaction), fault and place. A fault is one of:
//   secret      a constant holds an ibeet_secret, which prints as "(hidden)"
//   column      a table's column holds one
//   operators   a comparison of rows prints one operator's name, and ours are not in the others' schema
//   ciphertext  a constant holds a shared ciphertext, whose capsule ibeet_vacuum takes for unused
// `type` is ibeet_ciphertext for the last, else ibeet_secret. `condition` picks rows of pg_depend.
//
// Whatever has a constant or an operator depends on it, so the search starts there and reads no catalog
// whole.
inline std::string dump_faults_query(std::string_view type, std::string_view condition) {
  return R"(
  WITH RECURSIVE home AS (SELECT extnamespace AS schema FROM pg_extension WHERE extname = 'ibeet'),
  carriers (ours, type) AS (
    SELECT typname, oid FROM pg_type WHERE typnamespace = (TABLE home) AND typname = ')" +
         std::string(type) + R"('
    UNION SELECT ours, outer_type FROM carriers, LATERAL (
      SELECT CASE objsubid WHEN 0 THEN objid ELSE (SELECT reltype FROM pg_class WHERE oid = objid) END
      FROM pg_depend WHERE refclassid = 'pg_type'::regclass AND refobjid = type
        AND (classid = 'pg_type'::regclass OR objsubid > 0) OFFSET 0) AS containers (outer_type)),
  users AS MATERIALIZED (
    SELECT ours, used, d.* FROM (
      SELECT ours, 'pg_type'::regclass, type FROM carriers
      UNION ALL SELECT 'operator', 'pg_operator'::regclass, oid FROM pg_operator
      WHERE oprname IN ('=', '<>', '<', '<=', '>', '>=') AND oprnamespace = (TABLE home)
        AND oprleft = (SELECT oid FROM pg_type WHERE typname = 'ibeet_tag' AND typnamespace = (TABLE home))
    ) AS objects (ours, catalog, used), LATERAL (
      SELECT classid, objid, objsubid, xmin AS made_in FROM pg_depend
      WHERE refclassid = catalog AND refobjid = used AND ()" +
         std::string(condition) + R"() OFFSET 0) AS d),
  -- What a table inherits is judged at its parent.
  trees AS MATERIALIZED (
    SELECT * FROM users, LATERAL (
      SELECT conbin::text FROM pg_constraint WHERE (tableoid, oid) = (classid, objid) AND conislocal
      UNION ALL SELECT adbin::text FROM pg_attrdef WHERE (tableoid, oid) = (classid, objid)
      UNION ALL SELECT typdefaultbin::text FROM pg_type WHERE (tableoid, oid) = (classid, objid)
      UNION ALL SELECT concat(ev_qual, ev_action) FROM pg_rewrite WHERE (tableoid, oid) = (classid, objid)
      UNION ALL SELECT concat(polqual, polwithcheck) FROM pg_policy WHERE (tableoid, oid) = (classid, objid)
      UNION ALL SELECT tgqual::text FROM pg_trigger WHERE (tableoid, oid) = (classid, objid) AND tgparentid = 0
      UNION ALL SELECT concat(proargdefaults, prosqlbody) FROM pg_proc WHERE (tableoid, oid) = (classid, objid)
      UNION ALL SELECT stxexprs::text FROM pg_statistic_ext WHERE (tableoid, oid) = (classid, objid)
      UNION ALL SELECT prqual::text FROM pg_publication_rel WHERE (tableoid, oid) = (classid, objid)
      UNION ALL SELECT concat(relpartbound, (SELECT partexprs FROM pg_partitioned_table WHERE partrelid = objid),
        (SELECT concat(indexprs, indpred) FROM pg_index WHERE indexrelid = objid AND NOT relispartition))
      FROM pg_class WHERE (tableoid, oid) = (classid, objid) OFFSET 0) AS stored (tree)),
  -- An array may be empty and a field NULL, so what counts is what is printed.
  constants AS MATERIALIZED (
    SELECT *, CASE classid
      WHEN 'pg_constraint'::regclass THEN pg_get_constraintdef(objid)
      WHEN 'pg_attrdef'::regclass THEN (SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE oid = objid)
      WHEN 'pg_type'::regclass THEN (SELECT pg_get_expr(typdefaultbin, 0) FROM pg_type WHERE oid = objid)
      WHEN 'pg_rewrite'::regclass THEN pg_get_ruledef(objid)
      WHEN 'pg_policy'::regclass THEN (
        SELECT concat(pg_get_expr(polqual, polrelid), pg_get_expr(polwithcheck, polrelid)) FROM pg_policy WHERE oid = objid)
      WHEN 'pg_trigger'::regclass THEN pg_get_triggerdef(objid)
      WHEN 'pg_proc'::regclass THEN concat(pg_get_function_arguments(objid), pg_get_function_sqlbody(objid))
      WHEN 'pg_statistic_ext'::regclass THEN pg_get_statisticsobjdef(objid)
      WHEN 'pg_publication_rel'::regclass THEN (
        SELECT pg_get_expr(prqual, prrelid) FROM pg_publication_rel WHERE oid = objid)
      ELSE concat(pg_get_indexdef(objid), pg_get_partkeydef(objid),
                  (SELECT pg_get_expr(relpartbound, oid) FROM pg_class WHERE oid = objid)) END AS printed
    FROM trees WHERE tree ~ (':consttype ' || used || ' [^{}]*:constisnull false')),
  faults AS MATERIALIZED (
    SELECT classid, objid, 0 AS objsubid, made_in, 'secret' AS fault FROM constants
    WHERE ours = 'ibeet_secret' AND strpos(printed, '(hidden)') > 0
    UNION SELECT classid, objid, objsubid, made_in, 'column' FROM users
    WHERE ours = 'ibeet_secret' AND objsubid > 0
      AND (SELECT relkind IN ('r', 'p') AND NOT relispartition FROM pg_class WHERE oid = objid)
    UNION SELECT classid, objid, 0, made_in, 'operators' FROM trees, LATERAL (
      SELECT string_to_array(found[1], ' ')::oid[] FROM regexp_matches(tree, ':opnos [(]o ([0-9 ]+)', 'g') AS found
      UNION ALL SELECT ARRAY(SELECT pair[1]::oid FROM regexp_matches(
        found[1], ':opno ([0-9]+) :opfuncid [0-9]+ :opresulttype 16 ', 'g') AS pair)
      FROM regexp_matches(tree, ':testexpr [{]BOOLEXPR(.*?):operName', 'g') AS found) AS comparisons (operators)
    WHERE ours = 'operator' AND used = ANY (operators)
      AND EXISTS (SELECT FROM pg_operator WHERE oid = ANY (operators) AND oprnamespace <> (TABLE home))
    -- The sixth digit of a text form has the flag for inline.
    UNION SELECT classid, objid, 0, made_in, 'ciphertext' FROM constants
    WHERE ours = 'ibeet_ciphertext' AND printed ~ 'ibeet-ciphertext:.{5}[A-Pg-v]')
  SELECT *, pg_describe_object(classid, objid, objsubid) AS place FROM faults
  WHERE (pg_identify_object(classid, objid, 0)).identity !~ '(^| )pg_temp(_[0-9]+)?[.]')";
}

}  // namespace ibeet::pg
