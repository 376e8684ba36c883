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

-- Its selectivity is the server's, so a B-tree keeps a narrow range.
CREATE INDEX excluded_id ON excluded (id);
EXPLAIN (COSTS OFF) SELECT * FROM excluded
WHERE id BETWEEN 100 AND 140 AND shelf NOT IN (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12);
DROP TABLE excluded;
