/* The C interface of libibeet-plan, which writes and queries tables by a plan. docs/c.md is its guide.
 *
 * Of ibeet/c.h it uses only ibeet_bytes and the constants, so a program need not link libibeet. A function
 * that can fail returns NULL on success, or an error to free; its output is then NULL. Arguments are only
 * read, and only during the call. What a handle gives lasts as long as the handle, and a NUL follows each
 * text. All functions are safe from many threads, with one handle too. Each ibeet_plan_*_free takes NULL. */
#ifndef IBEET_PLAN_C_H
#define IBEET_PLAN_C_H

/* NOLINTBEGIN: this is C */
#include "ibeet/c.h"

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

typedef struct {
  const ibeet_bytes* items;
  size_t count;
} ibeet_plan_list;

/* For a program that has numbers as well as text. An empty one is NULL. */
typedef struct {
  ibeet_bytes text;   /* as a file would have it; with the year first, a date reads only one way */
  uint32_t is_number; /* 1: it has a decimal point or none, whatever the plan's `decimal` says */
} ibeet_plan_cell;

/* A result that you free. For NULL, an item's `data` is NULL. */
typedef struct ibeet_plan_texts ibeet_plan_texts;
ibeet_plan_list ibeet_plan_texts_list(const ibeet_plan_texts* texts);
void ibeet_plan_texts_free(ibeet_plan_texts* texts);

/* Errors */

typedef struct ibeet_plan_error ibeet_plan_error;
/* IBEET_MALFORMED and so on. */
int ibeet_plan_error_code(const ibeet_plan_error* error);
/* It names the plan's line or the row's column, and holds no secret and no cell. */
const char* ibeet_plan_error_message(const ibeet_plan_error* error);
/* Of a refused statement, and else empty or 0. The position is in characters, from 1. */
const char* ibeet_plan_error_sqlstate(const ibeet_plan_error* error);
const char* ibeet_plan_error_hint(const ibeet_plan_error* error);
size_t ibeet_plan_error_position(const ibeet_plan_error* error);
void ibeet_plan_error_free(ibeet_plan_error* error);

/* Plans */

typedef struct ibeet_plan ibeet_plan;
/* Also reads the lists that the plan names, but no key. */
ibeet_plan_error* ibeet_plan_read(ibeet_bytes path, ibeet_plan** plan);
ibeet_plan_list ibeet_plan_tables(const ibeet_plan* plan);
void ibeet_plan_free(ibeet_plan* plan);

/* One field, with every default filled in. It has no text where it does not apply.
 * Of the table, if `column` is empty: name, schema, sql_name, columns, owner, identity, period_column,
 * period, primary_key, row_id. Of a column: sources, source_type, type, sql_type, clear, derive, scope,
 * identity_scope, index_bits, pad_to, values. */
ibeet_plan_error* ibeet_plan_describe(const ibeet_plan* plan, ibeet_bytes table, ibeet_bytes column,
                                      ibeet_bytes field, ibeet_plan_texts** texts);
/* The canonical text of each constant that is to be compared with the column, for ibeet_tag_of. */
ibeet_plan_error* ibeet_plan_constants(const ibeet_plan* plan, ibeet_bytes table, ibeet_bytes column,
                                       const ibeet_plan_cell* cells, size_t count, ibeet_plan_texts** texts);

/* The parameters, and each key that the plan names; the shift key only for a table that shifts. */
typedef struct {
  ibeet_bytes params;
  ibeet_bytes tag_key;
  ibeet_bytes writer_key;
  ibeet_bytes shift_key;
} ibeet_plan_keys;
/* The files of the keys that a writer of this table needs. A size is 0 where there is none. */
ibeet_plan_error* ibeet_plan_key_paths(const ibeet_plan* plan, ibeet_bytes table, ibeet_plan_keys* paths);

/* Fails unless the table is declared as the plan says, and accepts those of the keys that are given. An
 * analyst gives only the tag key. `declaration` is the text of ibeet_declaration(), and empty for NULL. */
ibeet_plan_error* ibeet_plan_verify(const ibeet_plan* plan, ibeet_bytes table, const ibeet_plan_keys* keys,
                                    ibeet_bytes declaration);

/* Encrypting. An encryptor takes one row at a time, so make one for each thread that is to work at once. */

typedef struct ibeet_plan_encryptor ibeet_plan_encryptor;
/* Each key is in its binary or its text form, and not locked. The encryptor may outlive the plan. */
ibeet_plan_error* ibeet_plan_encryptor_new(const ibeet_plan* plan, ibeet_bytes table,
                                           const ibeet_plan_keys* keys, ibeet_plan_encryptor** encryptor);
/* What a row must give: each `from` of the table once, in lower case. */
ibeet_plan_list ibeet_plan_encryptor_sources(const ibeet_plan_encryptor* encryptor);
/* Fills `positions` with where each source is among a header's names, or with SIZE_MAX. Case is ignored, and
 * the rest is as for a file. */
ibeet_plan_error* ibeet_plan_encryptor_positions(const ibeet_plan_encryptor* encryptor,
                                                 const ibeet_bytes* names, size_t count, size_t* positions);
/* The table's columns, not quoted. A row id is not among them: the server fills it in. */
ibeet_plan_list ibeet_plan_encryptor_columns(const ibeet_plan_encryptor* encryptor);
/* As SQL spells it: quoted, and with its schema if it has one. */
ibeet_bytes ibeet_plan_encryptor_table(const ibeet_plan_encryptor* encryptor);
void ibeet_plan_encryptor_free(ibeet_plan_encryptor* encryptor);

typedef struct ibeet_plan_row ibeet_plan_row;
/* Takes a cell for each source, as a file would have it; an empty one is NULL. After an error the next row
 * may follow. */
ibeet_plan_error* ibeet_plan_encrypt(ibeet_plan_encryptor* encryptor, const ibeet_bytes* cells, size_t count,
                                     ibeet_plan_row** row);
/* The same. In a table with a period column, an optional `period` stands for the row's own: a year, or 0. */
ibeet_plan_error* ibeet_plan_encrypt_cells(ibeet_plan_encryptor* encryptor, const ibeet_plan_cell* cells,
                                           size_t count, const uint32_t* period, ibeet_plan_row** row);
/* One for each column, as the text that SQL reads. For NULL, `data` is NULL. */
ibeet_plan_list ibeet_plan_row_cells(const ibeet_plan_row* row);
/* As text too. Give each to ibeet_add_capsule in the row's transaction: without them its values are lost. */
ibeet_plan_list ibeet_plan_row_capsules(const ibeet_plan_row* row);
void ibeet_plan_row_free(ibeet_plan_row* row);

/* Loading many rows, with the checks and warnings of `ibeet load`. A load is for one thread, must not outlive
 * its encryptor, and after an error can only be freed. */

typedef struct ibeet_plan_load ibeet_plan_load;
/* Of the CSV or NDJSON file at the optional `path`, or else of the rows that you add. */
ibeet_plan_error* ibeet_plan_load_new(ibeet_plan_encryptor* encryptor, ibeet_bytes path,
                                      ibeet_plan_load** load);
/* Whole rows end to end, with a cell for each source. The first call's also settle how numbers and dates are
 * written. A call with no cells is the last. */
ibeet_plan_error* ibeet_plan_load_add(ibeet_plan_load* load, const ibeet_plan_cell* cells, size_t count);
/* Some rows end to end, and their capsules. It has no cells when all are done, or until you add more. */
ibeet_plan_error* ibeet_plan_load_next(ibeet_plan_load* load, ibeet_plan_row** rows);
/* What was skipped or read as NULL so far. None shows a cell. */
ibeet_plan_error* ibeet_plan_load_warnings(const ibeet_plan_load* load, ibeet_plan_texts** warnings);
void ibeet_plan_load_free(ibeet_plan_load* load);

/* Reading one column's cells with no plan, as `ibeet load --encrypt COLUMN:TYPE` does. For one thread. */

typedef struct ibeet_plan_reader ibeet_plan_reader;
/* The type is one of a plan's, or "owner". */
ibeet_plan_error* ibeet_plan_reader_new(ibeet_bytes type, ibeet_plan_reader** reader);
/* Gives each cell's canonical text. With no comma among them, 1.234 has a decimal point. `done` is optional,
 * and counts the cells before an error. */
ibeet_plan_error* ibeet_plan_reader_read(ibeet_plan_reader* reader, const ibeet_plan_cell* cells,
                                         size_t count, size_t* done, ibeet_plan_texts** texts);
void ibeet_plan_reader_free(ibeet_plan_reader* reader);

/* Ordinary SQL on the plan's tables: see docs/queries.md. Values and parameters are in PostgreSQL's text
 * form, in UTF-8 and with ISO dates. For NULL, `data` is NULL. */

typedef struct {
  ibeet_plan_list names;
  ibeet_plan_list cells; /* the rows end to end */
} ibeet_plan_result;

/* Your way to the database. `ask` runs one statement with untyped parameters, in the transaction of the
 * query. It returns 0 and sets `result`, whose bytes are yours and must last until the next callback or the
 * end of the call. It fails by returning anything else, and never by longjmp. */
typedef struct {
  void* context;
  int (*ask)(void* context, ibeet_bytes sql, ibeet_plan_list parameters, ibeet_plan_result* result);
} ibeet_plan_server;

enum { IBEET_PLAN_ALLOW_MISSING_KEYS = 1, IBEET_PLAN_FAIL_IF_WITHHELD = 2 };

/* Keep it from one query to the next. It may outlive the plan. `tag_key` is optional. */
typedef struct ibeet_plan_rewriter ibeet_plan_rewriter;
ibeet_plan_error* ibeet_plan_rewriter_new(const ibeet_plan* plan, ibeet_bytes tag_key, uint32_t flags,
                                          ibeet_plan_rewriter** rewriter);
void ibeet_plan_rewriter_free(ibeet_plan_rewriter* rewriter);

/* It checks the tables' declarations, and needs 8 MiB of stack. A statement is for one thread. */
typedef struct ibeet_plan_statement ibeet_plan_statement;
ibeet_plan_error* ibeet_plan_rewrite(const ibeet_plan_rewriter* rewriter, const ibeet_plan_server* server,
                                     ibeet_bytes sql, const ibeet_bytes* parameters, size_t count,
                                     ibeet_plan_statement** statement);
/* What you send, in the same transaction. Show the server's warnings: IB007 says that rows were left out. */
ibeet_bytes ibeet_plan_statement_sql(const ibeet_plan_statement* statement);
ibeet_plan_list ibeet_plan_statement_parameters(const ibeet_plan_statement* statement);
/* Of the finished rows' columns. With none, the server's result is finished as it is. */
ibeet_plan_list ibeet_plan_statement_names(const ibeet_plan_statement* statement);
/* PostgreSQL's number of the type, or 0 for that of the server's column in the same place. */
uint32_t ibeet_plan_statement_type(const ibeet_plan_statement* statement, size_t column);
/* The same for one of your own parameters, counted from 0. Where it is not 0, the value stays in your
 * process. */
uint32_t ibeet_plan_statement_parameter_type(const ibeet_plan_statement* statement, size_t parameter);
/* Takes some of the server's rows end to end, and gives those that are finished. After the last, call it with
 * no cells until it gives none. */
ibeet_plan_error* ibeet_plan_statement_finish(ibeet_plan_statement* statement, const ibeet_bytes* cells,
                                              size_t count, size_t cells_in_row, ibeet_plan_texts** rows);
void ibeet_plan_statement_free(ibeet_plan_statement* statement);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif
/* NOLINTEND */

#endif
