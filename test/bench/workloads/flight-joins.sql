-- Joins on text keys, from nycflights13 to its dimensions: see ../flights.sql.
-- tables: flights airlines airports planes
-- ewah: flights USING ewah (origin, carrier, month, hour, dest, year, day, tailnum) INCLUDE (dep_delay, arr_delay, air_time, distance)
-- btrees: flights origin carrier month hour dest year day tailnum dep_delay arr_delay

-- query: by alliance
SELECT alliance, count(*), avg(arr_delay) FROM flights JOIN airlines USING (carrier) GROUP BY 1;
-- query: long hauls by month
SELECT month, name, sum(distance) FROM flights JOIN airlines USING (carrier) JOIN airports ON code = dest
WHERE haul = 'long' AND year = 2018 GROUP BY 1, 2;
-- query: one maker's planes
SELECT origin, built / 10, count(*), avg(dep_delay) FROM flights JOIN planes USING (tailnum) WHERE maker = 'maker 3' GROUP BY 1, 2;
-- query: seats flown
SELECT haul, alliance, sum(seats) FROM flights JOIN planes USING (tailnum) JOIN airports ON code = dest JOIN airlines USING (carrier)
WHERE month = 7 GROUP BY 1, 2;
-- query: unknown planes
SELECT carrier, count(*) FROM flights f WHERE origin = 'LGA' AND NOT EXISTS (SELECT 1 FROM planes p WHERE p.tailnum = f.tailnum) GROUP BY 1;
-- query: makers, with the unknown
SELECT maker, count(*), max(arr_delay) FROM flights LEFT JOIN planes USING (tailnum)
WHERE dest IN (SELECT code FROM airports WHERE haul = 'short') GROUP BY 1;
