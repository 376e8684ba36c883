\echo Use "CREATE EXTENSION ewahbitmap" to load this file. \quit

CREATE FUNCTION ewah_handler(internal) RETURNS index_am_handler
AS 'MODULE_PATHNAME' LANGUAGE C;

COMMENT ON FUNCTION ewah_handler(internal) IS 'handler of the ewah access method';

CREATE ACCESS METHOD ewah TYPE INDEX HANDLER ewah_handler;

COMMENT ON ACCESS METHOD ewah IS 'sorted, word-aligned compressed bitmap index access method';

-- Inspection and maintenance.  Each function checks its caller's privileges on the table.

CREATE FUNCTION ewah_index_info(
	index regclass,
	OUT format_version int4,
	OUT segments int4,
	OUT indexed_rows int8,
	OUT pending_rows int8,
	OUT dead_rows int8,
	OUT bitmap_bytes int8,
	OUT row_map_bytes int8,
	OUT dictionary_bytes int8,
	OUT free_bytes int8)
AS 'MODULE_PATHNAME' LANGUAGE C STRICT VOLATILE;

COMMENT ON FUNCTION ewah_index_info(regclass) IS 'row counts and sizes of an ewah index';

CREATE FUNCTION ewah_column_info(
	index regclass,
	OUT segment int4,
	OUT column_name text,
	OUT sort_position int4,
	OUT distinct_values int8,
	OUT k int4,
	OUT bitmaps int8,
	OUT words int8)
RETURNS SETOF record
AS 'MODULE_PATHNAME' LANGUAGE C STRICT VOLATILE;

COMMENT ON FUNCTION ewah_column_info(regclass)
IS 'how each segment of an ewah index sorts and encodes each column';

CREATE FUNCTION ewah_verify(index regclass, heapallindexed boolean DEFAULT false) RETURNS void
AS 'MODULE_PATHNAME' LANGUAGE C STRICT VOLATILE;

COMMENT ON FUNCTION ewah_verify(regclass, boolean)
IS 'check the structure of an ewah index, and optionally compare it with its table';

CREATE FUNCTION ewah_compact(index regclass) RETURNS void
AS 'MODULE_PATHNAME' LANGUAGE C STRICT VOLATILE;

COMMENT ON FUNCTION ewah_compact(regclass)
IS 'fold the pending rows and small segments of an ewah index together, and drop dead rows';

-- Operator classes mirror B-tree's: strategies 1 to 5 and support functions 1 (comparison) and
-- 2 (sort support) are the same, and strategy 6 is the negator of equality.
--
-- This mirrors the family of one B-tree class, with all its classes, and adds only what is
-- missing.  Built-in objects, whose OIDs are under 16384, are mirrored apart from any that a user
-- added to their family: the former belong to the extension, and pg_dump has to write the latter.
CREATE FUNCTION ewah_mirror_opclass(btree_class oid) RETURNS void
LANGUAGE plpgsql STRICT VOLATILE SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
	first_user_oid CONSTANT oid := 16384;
	built_in CONSTANT boolean := btree_class < first_user_oid;
	ewah CONSTANT oid := (SELECT oid FROM pg_am WHERE amname = 'ewah');
	btree_family oid;
	family_name name;
	home regnamespace;
	family oid;
	family_sql text;
	step record;
BEGIN
	SELECT f.oid,
		CASE WHEN built_in OR f.oid >= first_user_oid THEN f.opfname ELSE c.opcname END,
		coalesce(nullif(f.opfnamespace, 'pg_catalog'::regnamespace), e.extnamespace)
	INTO STRICT btree_family, family_name, home
	FROM pg_opclass c JOIN pg_opfamily f ON f.oid = c.opcfamily, pg_extension e
	WHERE c.oid = btree_class AND e.extname = 'ewahbitmap';

	IF NOT built_in AND home = 'pg_catalog'::regnamespace THEN
		RAISE feature_not_supported USING
			MESSAGE = 'cannot create an ewah operator class in schema pg_catalog',
			DETAIL = 'pg_dump would leave it out.',
			HINT = 'Move the type or the extension ewahbitmap to another schema.';
	END IF;

	family_sql := format('%s.%I USING ewah', home, family_name);
	SELECT oid INTO family FROM pg_opfamily
	WHERE (opfmethod, opfnamespace, opfname) = (ewah, home::oid, family_name);
	IF NOT FOUND THEN
		EXECUTE format('CREATE OPERATOR FAMILY %s', family_sql);
		EXECUTE format('COMMENT ON OPERATOR FAMILY %s IS %L', family_sql,
			'mirror of a B-tree operator family');
	END IF;

	-- A step creates a class with the members for its own type, or adds the remaining members.
	FOR step IN
		WITH operators AS (
			SELECT amoplefttype AS l, amoprighttype AS r, amopstrategy AS number, amopopr AS operator
			FROM pg_amop
			WHERE amopfamily = btree_family AND (oid < first_user_oid OR NOT built_in)
		), negators AS (
			SELECT l, r, 6, negator.oid
			FROM operators
				JOIN pg_operator equality ON equality.oid = operator
				JOIN pg_operator negator ON negator.oid = equality.oprnegate
			WHERE number = 3 AND negator.oprcode::oid <> 0
		), members AS (
			SELECT l, r, format('OPERATOR %s %s', number, operator::regoperator) AS item
			FROM (TABLE operators UNION ALL TABLE negators) o
			WHERE NOT EXISTS (
				SELECT FROM pg_amop
				WHERE (amopfamily, amoplefttype, amoprighttype, amopstrategy) = (family, l, r, number))
			UNION ALL
			SELECT amproclefttype, amprocrighttype,
				format('FUNCTION %s (%s, %s) %s', amprocnum, amproclefttype::regtype,
					amprocrighttype::regtype, amproc::regprocedure)
			FROM pg_amproc b
			WHERE amprocfamily = btree_family AND amprocnum <= 2
				AND (oid < first_user_oid OR NOT built_in)
				AND NOT EXISTS (
					SELECT FROM pg_amproc m
					WHERE (m.amprocfamily, m.amproclefttype, m.amprocrighttype, m.amprocnum) =
						(family, b.amproclefttype, b.amprocrighttype, b.amprocnum))
		), classes AS (
			-- Of several classes for one type, the first takes the members.
			SELECT opcname, opcintype, opcdefault,
				row_number() OVER (PARTITION BY opcintype ORDER BY opcdefault DESC, opcname) AS rank
			FROM pg_opclass b
			WHERE opcfamily = btree_family AND (oid < first_user_oid) = built_in
				AND NOT EXISTS (
					SELECT FROM pg_opclass m WHERE m.opcfamily = family AND m.opcname = b.opcname)
		)
		SELECT opcname, opcintype::regtype, opcdefault, string_agg(item, ', ' ORDER BY item) AS items
		FROM classes FULL JOIN members ON l = opcintype AND r = opcintype AND rank = 1
		GROUP BY opcname, opcintype, opcdefault
		ORDER BY opcname
	LOOP
		IF step.opcname IS NULL THEN
			EXECUTE format('ALTER OPERATOR FAMILY %s ADD %s', family_sql, step.items);
			CONTINUE;
		END IF;
		-- The syntax wants at least one item, and STORAGE of the indexed type says nothing.
		EXECUTE format('CREATE OPERATOR CLASS %s.%I %s FOR TYPE %s USING ewah FAMILY %s.%I AS %s',
			home, step.opcname, CASE WHEN step.opcdefault THEN 'DEFAULT' END, step.opcintype,
			home, family_name, coalesce(step.items, format('STORAGE %s', step.opcintype)));
		EXECUTE format('COMMENT ON OPERATOR CLASS %s.%I USING ewah IS %L', home, step.opcname,
			'mirror of the B-tree operator class of this name');
	END LOOP;
END
$$;

COMMENT ON FUNCTION ewah_mirror_opclass(oid) IS 'internal to ewah_create_opclass';

REVOKE ALL ON FUNCTION ewah_mirror_opclass(oid) FROM PUBLIC;

CREATE FUNCTION ewah_create_opclass(type regtype) RETURNS void
LANGUAGE plpgsql STRICT VOLATILE SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
	base pg_type;
	source record;
	ordered boolean;
BEGIN
	IF NOT (SELECT rolsuper FROM pg_roles WHERE rolname = current_user) THEN
		RAISE insufficient_privilege USING
			MESSAGE = 'must be superuser to create an ewah operator class';
	END IF;

	SELECT * INTO base FROM pg_type WHERE oid = type;
	IF NOT FOUND THEN
		RAISE undefined_object USING MESSAGE = format('type with OID %s does not exist', type::oid);
	END IF;
	WHILE base.typtype = 'd' LOOP
		SELECT * INTO base FROM pg_type WHERE oid = base.typbasetype;
	END LOOP;

	-- The parser knows best whether a type has an order: it also looks inside arrays and rows.
	ordered := base.typtype <> 'p';
	IF ordered THEN
		BEGIN
			EXECUTE format('SELECT NULL::%s ORDER BY 1', base.oid::regtype);
		EXCEPTION WHEN undefined_function THEN
			ordered := false;
		END;
	END IF;
	IF NOT ordered THEN
		RAISE undefined_object USING
			MESSAGE = format('data type %s has no default B-tree operator class', type),
			HINT = 'Create one first, or index an expression of another type.';
	END IF;

	-- As in CREATE INDEX, the type's own class comes before that of a binary-compatible type.
	-- With neither, a built-in polymorphic class serves the type.
	SELECT c.oid, c.opcintype INTO source
	FROM pg_opclass c
		JOIN pg_am am ON am.oid = c.opcmethod
		JOIN pg_type t ON t.oid = c.opcintype
	WHERE am.amname = 'btree' AND c.opcdefault AND (t.oid = base.oid OR EXISTS (
		SELECT FROM pg_cast
		WHERE castsource = base.oid AND casttarget = t.oid AND castmethod = 'b' AND castcontext = 'i'))
	ORDER BY t.oid = base.oid DESC, t.typispreferred AND t.typcategory = base.typcategory DESC
	LIMIT 1;

	IF NOT FOUND OR EXISTS (
		SELECT FROM pg_opclass c JOIN pg_am am ON am.oid = c.opcmethod
		WHERE am.amname = 'ewah' AND c.opcdefault AND c.opcintype = source.opcintype)
	THEN
		RAISE NOTICE 'data type % already has a default ewah operator class, skipping', type;
		RETURN;
	END IF;

	-- The extension can be moved, so its schema is looked up at each call.
	EXECUTE format('SELECT %s.ewah_mirror_opclass($1)',
		(SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = 'ewahbitmap'))
	USING source.oid;
END
$$;

COMMENT ON FUNCTION ewah_create_opclass(regtype)
IS 'make a type that has a default B-tree operator class indexable by ewah';

-- The extension's schema is on the search path here and may hold anything, so nothing is left
-- to overloading.
SELECT ewah_mirror_opclass(pg_catalog.min(c.oid))
FROM pg_catalog.pg_opclass c JOIN pg_catalog.pg_am am ON am.oid OPERATOR(pg_catalog.=) c.opcmethod
WHERE am.amname OPERATOR(pg_catalog.=) 'btree' AND c.oid OPERATOR(pg_catalog.<) '16384'
GROUP BY c.opcfamily
ORDER BY c.opcfamily;
