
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
