-- Write all cached distances, with both graphs' classes, to a Parquet file.
-- $file = distances.parquet: the file to write
COPY (
    SELECT d.*, q.class AS query_class, t.class AS target_class
    FROM distances d LEFT JOIN graphs q ON q.name = d.query JOIN graphs t ON t.name = d.target
    ORDER BY d.costs, d.query, d.upper, d.target
) TO $file (FORMAT parquet);
