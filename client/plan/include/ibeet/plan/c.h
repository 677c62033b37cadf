/* The C interface of libibeet-plan, which reads a plan and encrypts rows by it. docs/c.md is its guide.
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

/* Errors */

typedef struct ibeet_plan_error ibeet_plan_error;
/* IBEET_MALFORMED and so on. */
int ibeet_plan_error_code(const ibeet_plan_error* error);
/* It names the plan's line or the row's column, and holds no secret and no cell. */
const char* ibeet_plan_error_message(const ibeet_plan_error* error);
void ibeet_plan_error_free(ibeet_plan_error* error);

/* Plans */

typedef struct ibeet_plan ibeet_plan;
/* Also reads the lists that the plan names, but no key. */
ibeet_plan_error* ibeet_plan_read(ibeet_bytes path, ibeet_plan** plan);
ibeet_plan_list ibeet_plan_tables(const ibeet_plan* plan);
void ibeet_plan_free(ibeet_plan* plan);

/* The parameters, and each key that the plan names; the shift key only for a table that shifts. */
typedef struct {
  ibeet_bytes params;
  ibeet_bytes tag_key;
  ibeet_bytes writer_key;
  ibeet_bytes shift_key;
} ibeet_plan_keys;
/* The files of the keys that a writer of this table needs. A size is 0 where there is none. */
ibeet_plan_error* ibeet_plan_key_paths(const ibeet_plan* plan, ibeet_bytes table, ibeet_plan_keys* paths);

/* Encrypting. An encryptor takes one row at a time, so make one for each thread that is to work at once. */

typedef struct ibeet_plan_encryptor ibeet_plan_encryptor;
/* Each key is in its binary or its text form, and not locked. The encryptor may outlive the plan. */
ibeet_plan_error* ibeet_plan_encryptor_new(const ibeet_plan* plan, ibeet_bytes table,
                                           const ibeet_plan_keys* keys, ibeet_plan_encryptor** encryptor);
/* What a row must give: each `from` of the table once, in lower case. */
ibeet_plan_list ibeet_plan_encryptor_sources(const ibeet_plan_encryptor* encryptor);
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
/* One for each column, as the text that SQL reads. For NULL, `data` is NULL. */
ibeet_plan_list ibeet_plan_row_cells(const ibeet_plan_row* row);
/* As text too. Give each to ibeet_add_capsule in the row's transaction: without them its values are lost. */
ibeet_plan_list ibeet_plan_row_capsules(const ibeet_plan_row* row);
void ibeet_plan_row_free(ibeet_plan_row* row);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif
/* NOLINTEND */

#endif
