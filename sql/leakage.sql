-- Test graphs that have a near copy among the training graphs.
-- Run `gedsearch join --radius R --from "split = 'test'"` first. Until then `complete` is false.
-- $radius = 0: the greatest distance
-- $train = train: the split that a model learns from
-- $test = test: the split that it is judged on
WITH near AS (SELECT g.name AS test, w.* FROM graphs g, within(g.name, $radius) w WHERE g.split = $test),
leaks AS (
    SELECT near.test, near.name AS train, near.distance
    FROM near JOIN graphs g USING (name) WHERE g.split = $train
)
SELECT leaks.*, complete
FROM (SELECT bool_and(complete) AS complete FROM near) LEFT JOIN leaks ON true
WHERE leaks.test IS NOT NULL OR NOT complete
ORDER BY distance, test, train;
