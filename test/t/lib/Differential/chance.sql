-- All chance comes from random(), called in an order that no plan affects, so setseed repeats it.

CREATE FUNCTION below(n int) RETURNS int LANGUAGE sql RETURN floor(random() * n);
CREATE FUNCTION chance(p float8) RETURNS bool LANGUAGE sql RETURN random() < p;
CREATE FUNCTION pick(choices text[]) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
	RETURN choices[1 + below(cardinality(choices))];
END $$;
CREATE FUNCTION maybe(p float8, words text) RETURNS text LANGUAGE sql RETURN CASE WHEN random() < p THEN words END;

-- A row's own chance, which is the same however often it is asked.
CREATE FUNCTION draw(id int, salt int, n int) RETURNS int LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (hashint4extended(id, salt) & 2147483647) % n;
