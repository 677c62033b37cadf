/* insert PLAN TABLE SOURCE=CELL...
 * Encrypts one row by a plan, and stores it in the database that the PG* variables name. A real program takes
 * its cells from elsewhere: other users can see a command's arguments. */
#include <ibeet/plan/c.h>
#include <libpq-fe.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_KEY_FILE = 1 << 20 };

static void fail(const char* cause) {
  fprintf(stderr, "insert: %s\n", cause);
  exit(1);
}

static void check(ibeet_plan_error* error) {
  if (error != NULL) fail(ibeet_plan_error_message(error));
}

static void* allocate(size_t count, size_t size) {
  void* memory = calloc(count, size);
  if (memory == NULL) fail("out of memory");
  return memory;
}

static ibeet_bytes text(const char* string) { return (ibeet_bytes){string, strlen(string)}; }

static ibeet_bytes read_key(ibeet_bytes path) {
  if (path.size == 0) return (ibeet_bytes){NULL, 0};
  FILE* file = fopen(path.data, "r");
  if (file == NULL) fail("cannot open a key's file");
  char* key = allocate(MAX_KEY_FILE, 1);
  const size_t size = fread(key, 1, MAX_KEY_FILE, file);
  fclose(file);
  return (ibeet_bytes){key, size};
}

static void forget(ibeet_bytes key) {
  if (key.size != 0) explicit_bzero((void*)key.data, key.size);
  free((void*)key.data);
}

static ibeet_plan_encryptor* open_table(const char* path, const char* table) {
  ibeet_plan* plan = NULL;
  ibeet_plan_keys paths;
  check(ibeet_plan_read(text(path), &plan));
  check(ibeet_plan_key_paths(plan, text(table), &paths));
  const ibeet_plan_keys keys = {read_key(paths.params), read_key(paths.tag_key), read_key(paths.writer_key),
                                read_key(paths.shift_key)};
  ibeet_plan_encryptor* encryptor = NULL;
  ibeet_plan_error* error = ibeet_plan_encryptor_new(plan, text(table), &keys, &encryptor);
  forget(keys.params);
  forget(keys.tag_key);
  forget(keys.writer_key);
  forget(keys.shift_key);
  ibeet_plan_free(plan);
  check(error);
  return encryptor;
}

static ibeet_bytes cell_of(ibeet_bytes source, char** arguments) {
  for (; *arguments != NULL; ++arguments) {
    if (strncmp(*arguments, source.data, source.size) == 0 && (*arguments)[source.size] == '=')
      return text(*arguments + source.size + 1);
  }
  fail("give each source in lower case, as SOURCE=CELL");
  return text("");
}

static void execute(PGconn* server, const char* statement, const ibeet_bytes* values, size_t count) {
  const char** texts = (const char**)allocate(count + 1, sizeof(char*));
  for (size_t i = 0; i < count; ++i) texts[i] = values[i].data;
  PGresult* result = PQexecParams(server, statement, (int)count, NULL, texts, NULL, NULL, 0);
  if (PQresultStatus(result) != PGRES_COMMAND_OK && PQresultStatus(result) != PGRES_TUPLES_OK)
    fail(PQerrorMessage(server));
  PQclear(result);
  free((void*)texts);
}

static char* insert_statement(PGconn* server, const ibeet_plan_encryptor* encryptor) {
  const ibeet_plan_list columns = ibeet_plan_encryptor_columns(encryptor);
  char* statement = NULL;
  size_t size = 0;
  FILE* out = open_memstream(&statement, &size);
  if (out == NULL) fail("out of memory");
  fprintf(out, "INSERT INTO %s (", (const char*)ibeet_plan_encryptor_table(encryptor).data);
  for (size_t i = 0; i < columns.count; ++i) {
    char* name = PQescapeIdentifier(server, columns.items[i].data, columns.items[i].size);
    if (name == NULL) fail(PQerrorMessage(server));
    fprintf(out, "%s%s", i == 0 ? "" : ", ", name);
    PQfreemem(name);
  }
  for (size_t i = 0; i < columns.count; ++i) fprintf(out, "%s$%zu", i == 0 ? ") VALUES (" : ", ", i + 1);
  fputs(")", out);
  if (fclose(out) != 0) fail("out of memory");
  return statement;
}

int main(int argc, char** argv) {
  if (argc < 4) fail("usage: insert PLAN TABLE SOURCE=CELL...");
  ibeet_plan_encryptor* encryptor = open_table(argv[1], argv[2]);

  const ibeet_plan_list sources = ibeet_plan_encryptor_sources(encryptor);
  ibeet_bytes* given = allocate(sources.count, sizeof(ibeet_bytes));
  for (size_t i = 0; i < sources.count; ++i) given[i] = cell_of(sources.items[i], argv + 3);
  ibeet_plan_row* row = NULL;
  check(ibeet_plan_encrypt(encryptor, given, sources.count, &row));
  free(given);

  PGconn* server = PQconnectdb("client_encoding=UTF8");
  if (PQstatus(server) != CONNECTION_OK) fail(PQerrorMessage(server));
  char* insert = insert_statement(server, encryptor);
  const ibeet_plan_list capsules = ibeet_plan_row_capsules(row);
  const ibeet_plan_list cells = ibeet_plan_row_cells(row);
  execute(server, "BEGIN", NULL, 0);
  for (size_t i = 0; i < capsules.count; ++i)
    execute(server, "SELECT ibeet_add_capsule($1)", &capsules.items[i], 1);
  execute(server, insert, cells.items, cells.count);
  execute(server, "COMMIT", NULL, 0);

  free(insert);
  PQfinish(server);
  ibeet_plan_row_free(row);
  ibeet_plan_encryptor_free(encryptor);
  return 0;
}
