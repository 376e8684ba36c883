-- NOT IN is evaluated inside the index, although the server matches it to none.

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
$$);

-- With a NULL in the list no row passes.
SELECT force('bitmap');
EXPLAIN (COSTS OFF) SELECT * FROM excluded WHERE shelf NOT IN (1, NULL);
SELECT count(*) FROM excluded WHERE shelf NOT IN (1, NULL);

-- Values beyond the first hundred are left to the filter.
SELECT format('SELECT id FROM excluded WHERE item <> ALL (%L)', array_agg(i)) AS long_list
FROM generate_series(0, 300) i \gset
SELECT plan_of(:'long_list') ~ 'Bitmap Index Scan on excluded_ewah',
	(run('bitmap', format('SELECT sum(id) FROM (%s) q', :'long_list'))).answer =
	(run('heap', format('SELECT sum(id) FROM (%s) q', :'long_list'))).answer;
DROP TABLE excluded;
