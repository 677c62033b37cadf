-- NULL gives NULL.
SELECT ibeet_encrypt('alice', NULL) IS NULL AND ibeet_encrypt(NULL, NULL) IS NULL
   AND ibeet_encrypt_shared('alice', NULL::date) IS NULL AND ibeet_tag_of(NULL) IS NULL
   AND ibeet_hash_tag(NULL, td) IS NULL AND ibeet_decrypt(key, NULL) IS NULL AND ibeet_granted_tag(NULL) IS NULL
   AND ibeet_test1(NULL, td, ibeet_encrypt(owner, 1), td) IS NULL AS all_null
FROM owners WHERE owner = 'alice';

-- Round trips, in both forms.
SELECT octet_length(value), ibeet_decrypt(key_of('alice'), ct) = value AS same, (ibeet_inspect(ct)).form,
       ibeet_hash_tag(ct, td_of('alice')) = ibeet_tag_of(value) AS same_tag
FROM unnest(ARRAY['', 'Zoë 東京 🏥', repeat('0123456789abcdef', 65536)]) value,
     unnest(ARRAY[ibeet_encrypt('alice', value), ibeet_encrypt_shared('alice', value)]) ct;
SELECT ibeet_decrypt_bytea(key_of('bob'), ibeet_encrypt('bob', '\x00ff80'::bytea));
SELECT failure($$SELECT ibeet_decrypt(key_of('bob'), ibeet_encrypt('bob', '\x00ff80'::bytea))$$);

-- One number, one tag.
CREATE DOMAIN weight AS numeric(5, 2);
SELECT count(*), count(DISTINCT ibeet_hash_tag(ct, td_of('alice')))
FROM unnest(ARRAY[ibeet_encrypt('alice', 42), ibeet_encrypt('alice', 42::bigint), ibeet_encrypt('alice', 42.0),
                  ibeet_encrypt('alice', '42'), ibeet_encrypt('alice', 42::smallint), ibeet_encrypt('alice', 42::real),
                  ibeet_encrypt('alice', 4.2e1::float8), ibeet_encrypt('alice', 42::weight),
                  ibeet_encrypt('alice', '42'::varchar(9)), ibeet_encrypt('alice', '42'::char(9))]) ct;

-- The canonical texts, under settings that would change a cast to text.
CREATE TYPE mood AS ENUM ('sad', 'ok');
CREATE FUNCTION canonical(value anyelement) RETURNS text LANGUAGE sql
  AS $$ SELECT ibeet_decrypt(key_of('alice'), ibeet_encrypt('alice', value)) $$;
SET DateStyle = 'German';
SET TimeZone = 'Asia/Kathmandu';
SET extra_float_digits = -10;
SELECT unnest(ARRAY[
  canonical(-0.50), canonical(0.1::real), canonical(pi()), canonical(1e20::float8), canonical('-0'::float8),
  canonical('NaN'::numeric), canonical('-inf'::float8), canonical(true), canonical('ok'::mood),
  canonical('A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11'::uuid),
  canonical(date '2020-03-04'), canonical(date '0044-03-15 BC'), canonical(date '5874897-12-31'),
  canonical(date '-infinity'), canonical(timestamp '1999-12-31 23:59:59.250'), canonical(timestamp 'infinity'),
  canonical(timestamptz '2020-03-04 05:45:00'), canonical(timestamptz '0001-01-01 00:30+01')]) AS canonical;
SELECT ibeet_tag_of(timestamptz '2020-03-04 05:45:00') AS in_kathmandu, ibeet_tag_of(date '04.03.2020') AS in_german \gset
SET DateStyle = 'ISO, MDY';
SET TimeZone = 'America/Chicago';
SELECT ibeet_tag_of(timestamptz '2020-03-03 18:00:00') = :'in_kathmandu' AS same_instant,
       ibeet_tag_of(date '03/04/2020') = :'in_german' AS same_date;
SELECT ibeet_tag_of(interval '1 day');

-- Padding.
SELECT pad_to, length(ibeet_encrypt_shared('alice', 'flu', pad_to => pad_to)::bytea)
FROM unnest(ARRAY[NULL, 31, 32, 100]) pad_to;
SELECT failure($$SELECT ibeet_encrypt('alice', 'influenza', pad_to => 3)$$);
SELECT failure($$SELECT ibeet_encrypt('alice', 'flu', pad_to => -1)$$);

-- Limits.
SELECT failure($$SELECT ibeet_encrypt('alice', repeat('x', 16 * 1024 * 1024 + 1))$$);
SELECT failure($$SELECT ibeet_encrypt(repeat('x', 1025), 1)$$);
SELECT failure($$SELECT ibeet_encrypt('', 1)$$);

-- Tag keys.
SELECT ibeet_new_tag_key() AS tag_key \gset
CREATE TEMP TABLE keyed AS SELECT ibeet_encrypt('alice', 'flu', tag_key => :'tag_key') AS ct;
SELECT ibeet_hash_tag(ct, td_of('alice')) = ibeet_tag_of('flu', :'tag_key') AS with_key,
       (ibeet_inspect(ct)).keyed_tag, ibeet_decrypt(key_of('alice'), ct, :'tag_key')
FROM keyed;
SELECT split_part(failure($$SELECT ibeet_hash_tag(ct, td_of('alice')) = ibeet_tag_of('flu') FROM keyed$$), ' (', 1) AS guessed;
SELECT failure($$SELECT ibeet_decrypt(key_of('alice'), ct, ibeet_new_tag_key()) FROM keyed$$);
SELECT ibeet_encrypt('alice', 'flu', tag_key => NULL);
