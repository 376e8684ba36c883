-- The tiles of a dashboard over nycflights13, repeated for ten years: see ../flights.sql.
-- tables: flights airlines airports planes
-- ewah: flights USING ewah (origin, carrier, month, hour, dest, year, day, tailnum) INCLUDE (dep_delay, arr_delay, air_time, distance)
-- btrees: flights origin carrier month hour dest year day tailnum dep_delay arr_delay

-- query: totals
SELECT count(*), avg(dep_delay), avg(arr_delay), sum(distance) FROM flights WHERE origin = 'JFK' AND year = 2020;
-- query: league of carriers
SELECT carrier, count(*), avg(arr_delay), max(arr_delay), sum(distance) FROM flights GROUP BY 1 ORDER BY 3;
-- query: on time by month
SELECT year, month, 100.0 * count(*) FILTER (WHERE arr_delay <= 15) / count(*) FROM flights
WHERE carrier IN ('UA', 'AA', 'DL') GROUP BY 1, 2 ORDER BY 1, 2;
-- query: delay by hour
SELECT origin, hour, avg(dep_delay) FROM flights WHERE month BETWEEN 6 AND 8 GROUP BY 1, 2 ORDER BY 1, 2;
-- query: cancellations
SELECT month, sum(CASE WHEN dep_delay IS NULL THEN 1 ELSE 0 END) FROM flights WHERE origin = 'LGA' GROUP BY 1 ORDER BY 1;
-- query: delay bands
SELECT dep_delay / 30, count(*) FROM flights WHERE dep_delay > 0 AND carrier = 'B6' GROUP BY 1 ORDER BY 1;
-- query: busiest routes
SELECT origin, dest, count(*) FROM flights WHERE year >= 2019 GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2 LIMIT 10;
-- query: fleet size
SELECT carrier, count(DISTINCT tailnum) FROM flights WHERE origin = 'EWR' AND month = 12 GROUP BY 1;
-- query: time made up
SELECT dest, avg(dep_delay - arr_delay), min(air_time) FROM flights WHERE distance > 2000 AND dep_delay > 30 GROUP BY 1;
-- query: facets
SELECT origin, carrier, month, count(*) FROM flights WHERE dest IN ('ORD', 'ATL', 'LAX') AND hour < 12
GROUP BY GROUPING SETS (origin, carrier, month, ());
-- query: drop-down
SELECT DISTINCT dest FROM flights WHERE carrier = 'DL' AND origin = 'JFK' ORDER BY 1;
-- query: search for a plane
SELECT tailnum, count(*), sum(air_time) FROM flights WHERE tailnum ILIKE 'n5%jb' GROUP BY 1 ORDER BY 3 DESC, 1 LIMIT 20;
