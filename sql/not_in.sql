-- NOT IN is evaluated inside the index by our own nodes; the server matches it to none.

CALL make_sample('excluded');
\pset format unaligned
\pset tuples_only on
SELECT * FROM check_filters('excluded', $$
	shelf NOT IN (1, 2, 3)
	word NOT IN ('w1', 'w2', 'absent')
	tier NOT IN (0, 1, 2) AND code < 60
	code NOT IN (1, 2) AND shelf NOT IN (0, 17)
	tier NOT IN (0, 1, 2, 3)
	code > ALL ('{10, 60, 30}')
	shelf NOT IN (1, NULL)
$$, 'scan count');
SELECT check_filter('excluded', format('item <> ALL (%L)', array_agg(i)), 'scan count')
FROM generate_series(0, 300) i;

-- A column's NULLs are discounted once and not for each value, so a B-tree keeps a narrow range.
UPDATE excluded SET item = NULL WHERE id % 2 = 0;
CREATE INDEX excluded_id ON excluded (id);
CLUSTER excluded USING excluded_id;
ALTER INDEX excluded_ewah RESET (segment_rows);
REINDEX INDEX excluded_ewah;
ANALYZE excluded;
SELECT substring(plan_of('SELECT * FROM excluded WHERE id BETWEEN 100 AND 400 AND ' || filter)
	FROM 'excluded_id|excluded_ewah')
FROM (SELECT format('item <> ALL (%L)', array_agg(i)), string_agg('item <> ' || i, ' AND ')
	FROM generate_series(1, 20) i) f (list, chain), unnest(ARRAY[list, chain]) filter;
DROP TABLE excluded;
