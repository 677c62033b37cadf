\echo Use "ALTER EXTENSION ibeet_keys UPDATE" to load this file. \quit

-- Nothing changes here. The two extensions share their version.
