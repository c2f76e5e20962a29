-- The cached pairs whose distance is not known exactly, widest first.
-- A search stops as soon as a pair is decided, so most of these were never needed. `gedsearch tighten` narrows them.
-- $limit = 20: how many
SELECT query, target, costs, lower, upper, upper - lower AS gap
FROM distances
WHERE NOT exact
ORDER BY gap DESC, query, target
LIMIT $limit;
