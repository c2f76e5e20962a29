-- The most central graph of each class: the one with the least mean distance to its class.
-- ged() computes what is not cached. On large classes, `gedsearch matrix --where "class = '...'"` does that faster.
-- `exact` is false if a distance in the class was not proven in time.
WITH pairs AS (SELECT a.class, a.name, ged(a.name, b.name) AS distance FROM graphs a JOIN graphs b USING (class)),
means AS (
    SELECT class, name, round(avg(distance), 9) AS mean_distance, count(*) AS size, count(distance) AS proven
    FROM pairs GROUP BY class, name
)
SELECT class, name AS medoid, mean_distance, size, bool_and(proven = size) OVER (PARTITION BY class) AS exact
FROM means
QUALIFY row_number() OVER (PARTITION BY class ORDER BY proven DESC, mean_distance, name) = 1
ORDER BY class;
