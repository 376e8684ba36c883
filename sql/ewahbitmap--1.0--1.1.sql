\echo Use "ALTER EXTENSION ewahbitmap UPDATE" to load this file. \quit

CREATE FUNCTION ewah_value_info(
	index regclass,
	OUT segment int4,
	OUT column_name text,
	OUT included boolean,
	OUT storage text,
	OUT entries int8,
	OUT value_bytes int8)
RETURNS SETOF record
AS 'MODULE_PATHNAME' LANGUAGE C STRICT VOLATILE;

COMMENT ON FUNCTION ewah_value_info(regclass)
IS 'how each segment of an ewah index stores the values of each column by position';

CREATE FUNCTION ewah_suggest(relation regclass) RETURNS text
AS 'MODULE_PATHNAME' LANGUAGE C STRICT STABLE;

COMMENT ON FUNCTION ewah_suggest(regclass)
IS 'a CREATE INDEX statement for a table, from its statistics and foreign keys';
