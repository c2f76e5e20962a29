-- Format version 1. Names that start with an underscore are private; docs/sql.md describes the others.

-- One row. `identity` tells this file from a later one at the same path; `generation` changes whenever the
-- collection or its default costs do.
CREATE TABLE _gedsearch (
    format_version INTEGER NOT NULL,
    identity UUID NOT NULL,
    generation UUID NOT NULL,
    next_graph BIGINT NOT NULL,
    default_model UUID
);
INSERT INTO _gedsearch VALUES (1, uuid(), uuid(), 0, NULL);

-- An id is never used again, and a replaced graph gets a new one. _graphs, _nodes and _edges are stored in
-- the order of the ids, so that loading needs no sort. `content` is a hash of the structure and the labels.
CREATE TABLE _graphs (
    id BIGINT NOT NULL,
    name VARCHAR NOT NULL,
    content UUID NOT NULL,
    class VARCHAR,
    split VARCHAR,
    directed BOOLEAN NOT NULL,
    n_nodes INTEGER NOT NULL,
    n_edges INTEGER NOT NULL,
    attributes VARCHAR,
    node_ids VARCHAR,
    origin VARCHAR
);
CREATE TABLE _nodes (graph BIGINT NOT NULL, node INTEGER NOT NULL, label INTEGER NOT NULL);
CREATE TABLE _edges (graph BIGINT NOT NULL, source INTEGER NOT NULL, target INTEGER NOT NULL, label INTEGER NOT NULL);
CREATE TABLE _node_labels (id INTEGER NOT NULL, attributes VARCHAR NOT NULL);
CREATE TABLE _edge_labels (id INTEGER NOT NULL, attributes VARCHAR NOT NULL);

-- Gains a column for each of the user's own.
CREATE TABLE _annotations (name VARCHAR NOT NULL);

-- Queries from outside the collection, as JSON, so that their distances have a name and can be checked.
CREATE TABLE _queries (id BIGINT NOT NULL, name VARCHAR NOT NULL, content UUID NOT NULL, graph VARCHAR NOT NULL);

CREATE TABLE _models (
    model UUID NOT NULL,
    name VARCHAR NOT NULL,
    definition VARCHAR NOT NULL,
    is_symmetric BOOLEAN NOT NULL
);

-- One row a pair of contents; under symmetric costs query <= target. `node_map` costs `upper` and holds, for
-- each node of the query, its position in the target or -1; where `backwards`, it leads from the target.
CREATE TABLE _distances (
    model UUID NOT NULL,
    query UUID NOT NULL,
    target UUID NOT NULL,
    lower DOUBLE NOT NULL,
    upper DOUBLE NOT NULL,
    node_map INTEGER[] NOT NULL,
    backwards BOOLEAN NOT NULL
);

-- What proven answers have shown: _distances holds the exact distance from the query to every graph with
-- id <= horizon and (distance, name) <= (radius, last_name). No last_name means any name. A `scope` is the
-- hash of the only ids that were searched. Removing a graph leaves all of this true.
CREATE TABLE _coverage (
    model UUID NOT NULL,
    query UUID NOT NULL,
    scope UUID,
    horizon BIGINT NOT NULL,
    radius DOUBLE NOT NULL,
    last_name VARCHAR
);

CREATE VIEW _intervals AS
SELECT model, query, target, lower, upper, node_map, backwards FROM _distances
UNION ALL
SELECT model, target, query, lower, upper, node_map, NOT backwards FROM _distances
WHERE query <> target AND model IN (SELECT model FROM _models WHERE is_symmetric);

-- A name belongs to the stored graph, else to the newest query that bore it.
CREATE VIEW _names AS
SELECT name, content FROM _graphs
UNION ALL
SELECT
    CASE
        WHEN id = max(id) OVER (PARTITION BY name) AND name NOT IN (SELECT name FROM _graphs) THEN name
        ELSE name || '#' || left(content::VARCHAR, 8)
    END,
    content
FROM _queries;

CREATE VIEW _graph_fields AS
SELECT name, class, split, directed, n_nodes, n_edges, coalesce(attributes, '{}')::JSON AS attributes FROM _graphs;

CREATE VIEW graphs AS SELECT * FROM _graph_fields LEFT JOIN _annotations USING (name);

CREATE VIEW nodes AS
SELECT g.name AS graph, n.node, coalesce(g.node_ids ->> n.node, n.node::VARCHAR) AS id, l.attributes::JSON AS attributes
FROM _nodes n JOIN _graphs g ON g.id = n.graph JOIN _node_labels l ON l.id = n.label;

CREATE VIEW edges AS
SELECT g.name AS graph, e.source, e.target, l.attributes::JSON AS attributes
FROM _edges e JOIN _graphs g ON g.id = e.graph JOIN _edge_labels l ON l.id = e.label;

CREATE VIEW distances AS
SELECT q.name AS query, t.name AS target, m.name AS costs, i.lower, i.upper, i.lower = i.upper AS exact
FROM _intervals i
JOIN _names q ON q.content = i.query
JOIN _graphs t ON t.content = i.target
JOIN _models m ON m.model = i.model;

CREATE MACRO default_costs() AS (SELECT m.name FROM _models m JOIN _gedsearch s ON s.default_model = m.model);

CREATE VIEW _proofs AS
SELECT q.name AS query, m.name AS costs, c.radius, c.last_name
FROM _coverage c JOIN _names q ON q.content = c.query JOIN _models m ON m.model = c.model
WHERE c.scope IS NULL AND c.horizon >= (SELECT coalesce(max(id), 0) FROM _graphs);

CREATE VIEW _known AS
SELECT d.query, d.costs, g.name, g.class, d.upper AS distance, d.lower, d.exact
FROM distances d JOIN _graphs g ON g.name = d.target;

-- The arguments are read once, where no table is in scope whose columns could be taken for the caller's.
-- With nothing cached there is one row of NULLs that is not complete: no rows at all is a proven answer.
-- No WITH here: DuckDB 1.4 cannot read it in a macro that a later release has stored.
CREATE MACRO knn(graph, k, costs := NULL) AS TABLE
SELECT r.rank, r.name, r.class, r.distance, r.lower, r.exact, bool_or(r.proves) OVER () AS complete
FROM (
    SELECT f.*, EXISTS (
        SELECT 1 FROM _proofs p
        WHERE p.query = f.query AND p.costs = f.model AND (
            isinf(p.radius) OR f.rank = f.n
                AND (f.distance < p.radius OR f.distance = p.radius AND f.name <= coalesce(p.last_name, f.name))
        )
    ) AS proves
    FROM (
        SELECT a.*, d.name, d.class, d.distance, d.lower, d.exact,
            CASE WHEN d.name IS NOT NULL THEN row_number() OVER (ORDER BY d.distance, d.name) END AS rank
        FROM (SELECT graph::VARCHAR AS query, k::BIGINT AS n, coalesce(costs, default_costs()) AS model) a
        LEFT JOIN _known d ON d.query = a.query AND d.costs = a.model
    ) f
    WHERE f.rank IS NULL OR f.rank <= f.n
) r
WHERE r.rank IS NOT NULL OR NOT r.proves
ORDER BY r.rank;

CREATE MACRO within(graph, radius, costs := NULL) AS TABLE
SELECT
    CASE WHEN d.name IS NOT NULL THEN row_number() OVER (ORDER BY d.distance, d.name) END AS rank,
    d.name, d.class, d.distance, d.lower, d.exact, q.complete
FROM (
    SELECT a.*, EXISTS (
        SELECT 1 FROM _proofs p
        WHERE p.query = a.query AND p.costs = a.model
            AND (a.r * (1 + 1e-11) < p.radius OR a.r <= p.radius AND p.last_name IS NULL)
    ) AS complete
    FROM (SELECT graph::VARCHAR AS query, radius::DOUBLE AS r, coalesce(costs, default_costs()) AS model) a
) q
LEFT JOIN _known d ON d.query = q.query AND d.costs = q.model AND d.distance <= q.r * (1 + 1e-11)
WHERE d.name IS NOT NULL OR NOT q.complete
ORDER BY d.distance, d.name;
