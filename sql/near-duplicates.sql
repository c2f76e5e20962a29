-- Pairs of stored graphs that are nearly the same.
-- Run `gedsearch join --radius R` first. Until then `complete` is false, and pairs may be missing.
-- $radius = 0: the greatest distance
WITH near AS (SELECT g.name AS a, w.name AS b, w.distance, w.complete FROM graphs g, within(g.name, $radius) w),
pairs AS (SELECT least(a, b) AS a, greatest(a, b) AS b, min(distance) AS distance FROM near WHERE a <> b GROUP BY ALL)
SELECT pairs.*, complete
FROM (SELECT bool_and(complete) AS complete FROM near) LEFT JOIN pairs ON true
WHERE a IS NOT NULL OR NOT complete
ORDER BY distance, a, b;
