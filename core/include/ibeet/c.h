/* The C interface of libibeet, for other languages and for devices. docs/c.md is its guide.
 *
 * Objects go in and out in their binary form (docs/formats.md). A function that can fail returns NULL on
 * success, or an error to free; its outputs are then NULL. Arguments are only read, and only during the call.
 * All functions are safe from many threads, with one handle too. Each ibeet_*_free takes NULL, and wipes what
 * it frees. */
#ifndef IBEET_C_H
#define IBEET_C_H

/* NOLINTBEGIN: this is C */
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/* An optional argument is left out with a size of 0. Text is UTF-8, and does not end with NUL. */
typedef struct {
  const void* data;
  size_t size;
} ibeet_bytes;

const char* ibeet_version(void);

/* Errors */

typedef struct ibeet_error ibeet_error;
enum {
  IBEET_MALFORMED = 1,
  IBEET_WRONG_KIND = 2,
  IBEET_UNSUPPORTED = 3,
  IBEET_INVALID_ARGUMENT = 4,
  IBEET_TOO_LARGE = 5,
  IBEET_WRONG_KEY = 6,
  IBEET_FORGED = 7,
  IBEET_MISSING_CAPSULE = 8,
  IBEET_SYSTEM = 9,
  IBEET_CALLBACK = 10 /* one of yours failed */
};
int ibeet_error_code(const ibeet_error* error);
/* It holds no secret and no plaintext, and lasts as long as the error. */
const char* ibeet_error_message(const ibeet_error* error);
void ibeet_error_free(ibeet_error* error);

/* Results */

typedef struct ibeet_buffer ibeet_buffer;
/* They last as long as the buffer. A NUL follows them, which the size does not count. */
ibeet_bytes ibeet_buffer_bytes(const ibeet_buffer* buffer);
void ibeet_buffer_free(ibeet_buffer* buffer);

/* Objects */

enum {
  IBEET_PARAMS = 1,
  IBEET_MASTER_KEY = 2,
  IBEET_SECRET_KEY = 3,
  IBEET_TRAPDOOR = 4,
  IBEET_VALUE_TRAPDOOR = 5,
  IBEET_CAPSULE = 6,
  IBEET_CIPHERTEXT = 7,
  IBEET_TAG = 8,
  IBEET_TAG_KEY = 9,
  IBEET_LOCKED_MASTER_KEY = 10,
  IBEET_STUDY_KEY = 11,
  IBEET_STUDY = 12,
  IBEET_WRITER_KEY = 13,
  IBEET_LOCKED_KEY = 14,
  IBEET_REGISTRAR_KEY = 15,
  IBEET_CONSENT = 16,
  IBEET_CONSENT_REQUEST = 17
};
ibeet_error* ibeet_validate(int kind, ibeet_bytes object);
ibeet_error* ibeet_from_text(int kind, ibeet_bytes text, ibeet_buffer** object);
ibeet_error* ibeet_to_text(ibeet_bytes object, ibeet_buffer** text);
/* A tag key, a study key or a writer key. */
ibeet_error* ibeet_generate(int kind, ibeet_buffer** key);
/* Those three, or a secret, registrar or master key, under a passphrase. Each call is slow on purpose. */
ibeet_error* ibeet_lock(ibeet_bytes key, ibeet_bytes passphrase, ibeet_buffer** locked);
ibeet_error* ibeet_unlock(ibeet_bytes locked, ibeet_bytes passphrase, ibeet_buffer** key);

enum {
  IBEET_GET_ID = 1,           /* of parameters, a capsule or a study key; of a ciphertext, its capsule's */
  IBEET_GET_RECIPIENT = 2,    /* of a secret key, a trapdoor of either type, or a capsule */
  IBEET_GET_IDENTITY = 3,     /* of a secret key or a Type-1 trapdoor */
  IBEET_GET_PARAMS = 4,       /* of a master key, a registrar key or a secret key */
  IBEET_GET_TRAPDOOR = 5,     /* the Type-1 trapdoor of a secret key */
  IBEET_GET_CAPSULE = 6,      /* of an inline ciphertext */
  IBEET_GET_SHARED = 7,       /* the shared form of a ciphertext */
  IBEET_GET_SCOPE_ID = 8,     /* of a ciphertext or a Type-2 trapdoor; empty if the value has no label */
  IBEET_GET_REGISTRAR_KEY = 9 /* of a master key */
};
ibeet_error* ibeet_get(int what, ibeet_bytes object, ibeet_buffer** result);
enum {
  IBEET_NUMBER_IS_INLINE = 1, /* of a ciphertext: 1 or 0 */
  IBEET_NUMBER_IS_KEYED = 2,  /* of a tag, or of a ciphertext's tag: 1 or 0 */
  IBEET_NUMBER_PERIOD = 3,    /* of a ciphertext or a Type-2 trapdoor: a year, or 0 */
  IBEET_NUMBER_TAG_KEY_ID = 4 /* of a tag key, or that a ciphertext shows; else UINT32_MAX */
};
ibeet_error* ibeet_get_number(int what, ibeet_bytes object, uint32_t* number);
ibeet_error* ibeet_scope_id(ibeet_bytes name, ibeet_buffer** id);
/* An identity whose key and consents cover that scope of the owner alone. */
ibeet_error* ibeet_scoped_identity(ibeet_bytes owner, ibeet_bytes scope, ibeet_buffer** identity);
ibeet_error* ibeet_recipient(ibeet_bytes params, ibeet_bytes identity, ibeet_buffer** id);
ibeet_error* ibeet_to_inline(ibeet_bytes ciphertext, ibeet_bytes capsule, ibeet_buffer** result);

/* The authority. None of this is constant-time. */

enum { IBEET_NTRU = 1, IBEET_RLWE = 2 };
ibeet_error* ibeet_setup(int suite, ibeet_buffer** master_key);

typedef struct ibeet_extractor ibeet_extractor;
ibeet_error* ibeet_extractor_new(ibeet_bytes master_key, ibeet_extractor** extractor);
ibeet_error* ibeet_extract(const ibeet_extractor* extractor, ibeet_bytes identity, ibeet_buffer** secret_key);
void ibeet_extractor_free(ibeet_extractor* extractor);

/* It issues Type-1 trapdoors, and no secret keys. */
typedef struct ibeet_registrar ibeet_registrar;
ibeet_error* ibeet_registrar_new(ibeet_bytes registrar_key, ibeet_registrar** registrar);
ibeet_error* ibeet_registrar_trapdoor(const ibeet_registrar* registrar, ibeet_bytes identity,
                                      ibeet_buffer** trapdoor);
void ibeet_registrar_free(ibeet_registrar* registrar);

/* Writing */

enum {
  IBEET_TYPE_UNKNOWN = 0,
  IBEET_TYPE_TEXT = 1,
  IBEET_TYPE_NUMBER = 2,
  IBEET_TYPE_DATE = 3,
  IBEET_TYPE_TIMESTAMP = 4,
  IBEET_TYPE_BOOLEAN = 5,
  IBEET_TYPE_NAME = 6
};
enum { IBEET_ENCRYPT_TWICE = 1 }; /* else a value that is itself a ciphertext is refused */

/* All zeros, like a NULL pointer to it, is the default. */
typedef struct {
  ibeet_bytes tag_key;
  uint32_t pad_to;
  uint32_t type;
  uint32_t bucket_bits;
  uint32_t flags;
} ibeet_options;

/* A labelled value shows its scope's id and its period, and consent can be limited to them. A NULL pointer
 * to it stands for no label. */
typedef struct {
  ibeet_bytes scope; /* its name */
  uint32_t period;   /* a year from 1 to 9999, or 0 for none */
} ibeet_label;

/* The inline form, which stands alone. */
ibeet_error* ibeet_encrypt(ibeet_bytes params, ibeet_bytes identity, ibeet_bytes value,
                           const ibeet_options* options, ibeet_buffer** ciphertext);
ibeet_error* ibeet_encrypt_labelled(ibeet_bytes params, ibeet_bytes identity, ibeet_bytes value,
                                    const ibeet_options* options, const ibeet_label* label,
                                    ibeet_buffer** ciphertext);

/* One capsule for one identity, and the keys to write under it. `writer_key` is optional. */
typedef struct ibeet_writer ibeet_writer;
ibeet_error* ibeet_writer_new(ibeet_bytes params, ibeet_bytes identity, ibeet_bytes writer_key,
                              ibeet_writer** writer);
/* Store it with the values: without it they are lost. It lasts as long as the writer. */
ibeet_bytes ibeet_writer_capsule(const ibeet_writer* writer);
/* `count` values end to end, of `sizes`. Gives their shared ciphertexts end to end, and fills
 * `ciphertext_sizes`. */
ibeet_error* ibeet_writer_encrypt(const ibeet_writer* writer, ibeet_bytes values, const uint32_t* sizes,
                                  size_t count, const ibeet_options* options, ibeet_buffer** ciphertexts,
                                  uint32_t* ciphertext_sizes);
ibeet_error* ibeet_writer_encrypt_labelled(const ibeet_writer* writer, ibeet_bytes values,
                                           const uint32_t* sizes, size_t count, const ibeet_options* options,
                                           const ibeet_label* label, ibeet_buffer** ciphertexts,
                                           uint32_t* ciphertext_sizes);
void ibeet_writer_free(ibeet_writer* writer);

/* Reading */

/* One capsule, opened with a secret key or a Type-1 trapdoor. It reads that capsule's values in either form.
 */
typedef struct ibeet_reader ibeet_reader;
ibeet_error* ibeet_reader_new(ibeet_bytes key, ibeet_bytes capsule, ibeet_reader** reader);
/* These two need a secret key. They verify a keyed tag only if given the optional tag key. */
ibeet_error* ibeet_reader_decrypt(const ibeet_reader* reader, ibeet_bytes ciphertext, ibeet_bytes tag_key,
                                  ibeet_buffer** value);
ibeet_error* ibeet_reader_value_trapdoor(const ibeet_reader* reader, ibeet_bytes ciphertext,
                                         ibeet_bytes tag_key, ibeet_buffer** value_trapdoor);
/* This needs a trapdoor. */
ibeet_error* ibeet_reader_tag(const ibeet_reader* reader, ibeet_bytes ciphertext, ibeet_buffer** tag);
void ibeet_reader_free(ibeet_reader* reader);

ibeet_error* ibeet_value_tag(ibeet_bytes value_trapdoor, ibeet_bytes ciphertext, ibeet_buffer** tag);
/* Of a known value. `tag_key` is optional. */
ibeet_error* ibeet_tag_of(ibeet_bytes value, ibeet_bytes tag_key, ibeet_buffer** tag);
/* From "+1.50e3" to "1500", the one text that SQL gives that number too. */
ibeet_error* ibeet_canonical_number(ibeet_bytes decimal, ibeet_buffer** text);
enum { IBEET_DAY = 1, IBEET_CLOCK_TIME = 2, IBEET_INSTANT = 3 }; /* SQL's date, timestamp and timestamptz */
/* `seconds` count from 1970-01-01 00:00, for an instant in UTC. Nanoseconds are rounded as SQL rounds them.
 */
ibeet_error* ibeet_canonical_time(int kind, int64_t seconds, uint32_t nanoseconds, ibeet_buffer** text);

/* Limited consent */

/* Your way to the database. Each callback calls one function of the extension, on any connection. It returns
 * 0 and sets its last argument, whose bytes are yours and must last until the next callback or the end of the
 * call. It fails by returning anything else, and never by longjmp. */
typedef struct {
  void* context;
  /* ibeet_challenge */
  int (*challenge)(void* context, ibeet_bytes params, ibeet_bytes identity, ibeet_bytes request_digest,
                   ibeet_bytes* capsule);
  /* ibeet_request. The request holds keys: bind it as an ibeet_secret, in binary, and do not log it. */
  int (*request)(void* context, ibeet_bytes request, ibeet_bytes answer, ibeet_bytes* reply);
  /* ibeet_get_capsule. The size is 0 for NULL. */
  int (*get_capsule)(void* context, ibeet_bytes id, ibeet_bytes* capsule);
} ibeet_server;

enum { IBEET_STANDING = 1 }; /* the server gets her Type-1 trapdoor, and it alone enforces the limits */

typedef struct {
  const ibeet_bytes* scopes; /* their names; with none, all of her values */
  size_t scope_count;
  const uint32_t* years; /* with none, all periods, and values that have none */
  size_t year_count;
  const int64_t* until; /* microseconds since 1970 in UTC, or NULL for no expiry */
  uint32_t flags;
} ibeet_limits;

/* Replaces what she gave the role for those scopes, with keys for all her capsules.
 * `capsules` counts those that got keys. It may be NULL, and so may `ended`. */
ibeet_error* ibeet_consent_grant(const ibeet_server* server, ibeet_bytes secret_key, ibeet_bytes role,
                                 const ibeet_limits* limits, uint64_t* capsules);
/* Ends her consents to these scopes, and every consent of hers that names no scope. With none, it ends all.
 */
ibeet_error* ibeet_consent_withdraw(const ibeet_server* server, ibeet_bytes secret_key, ibeet_bytes role,
                                    const ibeet_bytes* scopes, size_t scope_count, uint64_t* ended);

enum { IBEET_BY_OWNER = 1, IBEET_BY_REGISTRAR = 2 };

/* As the server states it. It may have expired. */
typedef struct {
  ibeet_limits limits; /* with the scopes that are still in force */
  uint32_t giver;
  uint32_t is_signed;             /* 1 if her key signed its terms */
  uint32_t capsules_without_keys; /* counted up to 1,000 */
} ibeet_consent;

typedef struct ibeet_consents ibeet_consents;
ibeet_error* ibeet_consent_list(const ibeet_server* server, ibeet_bytes secret_key, ibeet_bytes role,
                                ibeet_consents** consents);
/* NULL after the last. It lasts as long as the list. */
const ibeet_consent* ibeet_consents_at(const ibeet_consents* consents, size_t index);
void ibeet_consents_free(ibeet_consents* consents);

/* An owner's history, with one role or, if `role` is empty, with all. Pass the request's digest to
 * ibeet_challenge, and then the request and the answer to ibeet_history, which returns rows. */
ibeet_error* ibeet_history_request(ibeet_bytes role, ibeet_buffer** request);
ibeet_error* ibeet_history_digest(ibeet_bytes request, ibeet_buffer** request_digest);
ibeet_error* ibeet_history_answer(ibeet_bytes secret_key, ibeet_bytes request, ibeet_bytes challenge,
                                  ibeet_buffer** answer);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif
/* NOLINTEND */

#endif
