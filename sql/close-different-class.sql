-- Close pairs of different class: label errors, or small edits that change the outcome.
-- Lists what is cached; `gedsearch join --radius R` or `gedsearch neighbors` finds the pairs.
-- $limit = 20: how many, closest first
SELECT DISTINCT ON (least(a.name, b.name), greatest(a.name, b.name))
    a.name AS a, a.class AS class_a, b.name AS b, b.class AS class_b, d.upper AS distance, d.exact
FROM distances d JOIN graphs a ON a.name = d.query JOIN graphs b ON b.name = d.target
WHERE d.costs = default_costs() AND a.class <> b.class
ORDER BY distance, a.name, b.name
LIMIT $limit;
