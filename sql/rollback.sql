CREATE TABLE kept (how text, ct ibeet_ciphertext);

-- One capsule for each identity and statement, whatever the number of calls.
WITH made (ct) AS (VALUES (ibeet_encrypt_shared('alice', 1)), (ibeet_encrypt_shared('alice', 'b')),
                          (ibeet_encrypt_shared('bob', 1)))
SELECT count(DISTINCT (ibeet_inspect(ct)).capsule_id) FROM made;

-- A plain rollback leaves nothing behind, and the next statement makes a new capsule.
SELECT count(*) AS before FROM ibeet_data.capsules \gset
BEGIN;
INSERT INTO kept VALUES ('lost', ibeet_encrypt_shared('alice', 'lost'));
ROLLBACK;
INSERT INTO kept VALUES ('after rollback', ibeet_encrypt_shared('alice', 'after rollback'));
SELECT count(*) - :before AS new_capsules FROM ibeet_data.capsules;

BEGIN;
SAVEPOINT attempt;
INSERT INTO kept VALUES ('lost', ibeet_encrypt_shared('alice', 'lost'));
ROLLBACK TO attempt;
INSERT INTO kept VALUES ('after savepoint', ibeet_encrypt_shared('alice', 'after savepoint'));
COMMIT;

-- One statement, one call site, and every other turn rolled back.
DO $$
BEGIN
  FOR turn IN 1..4 LOOP
    BEGIN
      INSERT INTO kept VALUES ('in a loop', ibeet_encrypt_shared('alice', 'in a loop'));
      PERFORM 1 / (1 - turn % 2);
    EXCEPTION WHEN division_by_zero THEN NULL;
    END;
  END LOOP;
END
$$;

-- Values that outlive the rollback of their capsule: in a variable, or at the client.
DO $$
DECLARE
  survivor ibeet_ciphertext;
BEGIN
  BEGIN
    BEGIN
      survivor := ibeet_encrypt_shared('alice', 'variable, exception');
    EXCEPTION WHEN division_by_zero THEN NULL;
    END;
    RAISE 'undo';
  EXCEPTION WHEN raise_exception THEN NULL;
  END;
  INSERT INTO kept VALUES ('variable, exception', survivor);
  COMMIT;

  survivor := ibeet_encrypt_shared('alice', 'variable, rollback');
  ROLLBACK;
  INSERT INTO kept VALUES ('variable, rollback', survivor);
END
$$;

BEGIN;
SAVEPOINT attempt;
SELECT ibeet_encrypt_shared('alice', 'client, savepoint') AS survivor \gset
ROLLBACK TO attempt;
INSERT INTO kept VALUES ('client, savepoint', :'survivor');
COMMIT;

BEGIN;
SELECT ibeet_encrypt_shared('alice', 'client, rollback') AS survivor \gset
ROLLBACK;
SELECT 'a read-only transaction in between' AS step;
BEGIN;
INSERT INTO kept VALUES ('lost', :'survivor');
ROLLBACK;
INSERT INTO kept VALUES ('client, rollback', :'survivor');

-- Many at once.
CREATE TABLE crowd (ct ibeet_ciphertext);
DO $$
DECLARE
  survivors ibeet_ciphertext[];
BEGIN
  BEGIN
    survivors := ARRAY(SELECT ibeet_encrypt_shared('person ' || n, n) FROM generate_series(1, 160) n);
    RAISE 'undo';
  EXCEPTION WHEN raise_exception THEN NULL;
  END;
  INSERT INTO crowd SELECT unnest(survivors);
END
$$;

\connect
SELECT how, ibeet_decrypt(key_of('alice'), ct) = how AS opens FROM kept ORDER BY how;
SELECT count(*), count((ibeet_inspect(ct)).recipient) AS with_capsule FROM crowd;
