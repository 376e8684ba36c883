-- The paper's KJV-4grams, shuffled: a row for each four stems that a verse holds in that order,
-- adjacent or not. Takes the table "verses", and the fewest leading verses that give :rows rows.
CREATE TEXT SEARCH DICTIONARY porter (TEMPLATE = snowball, LANGUAGE = porter);

CREATE TEMP TABLE stems AS
SELECT verse, array_agg(stem ORDER BY place) AS s, count(*) AS n
FROM verses, regexp_split_to_table(lower(words), '[^a-z]+') WITH ORDINALITY AS w (word, place),
     unnest(ts_lexize('porter', word)) AS stem
WHERE length(stem) > 3
GROUP BY verse;

SELECT setseed(0.42);
CREATE TABLE fourgrams AS
SELECT s[a] AS w1, s[b] AS w2, s[c] AS w3, s[d] AS w4
FROM (SELECT s, n::int, sum(tuples) OVER (ORDER BY verse) - tuples AS earlier
      FROM stems, LATERAL (SELECT n * (n - 1) * (n - 2) * (n - 3) / 24 AS tuples) t) v,
     generate_series(1, n) a, generate_series(a + 1, n) b,
     generate_series(b + 1, n) c, generate_series(c + 1, n) d
WHERE earlier < :rows
ORDER BY random();
VACUUM (FREEZE, ANALYZE) fourgrams;
