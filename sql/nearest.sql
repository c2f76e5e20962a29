-- The nearest neighbours of one graph, from the cache.
-- `complete` says that the cache proves them to be the nearest; `gedsearch knn NAME -k K` makes it so.
-- $name: a stored graph, or an earlier query
-- $k = 5: how many
SELECT * FROM knn($name, $k);
