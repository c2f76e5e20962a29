"""Prints the median CPU seconds and the answers of some goals as JSON. It also runs on the released commit.

python ask.py DATABASE COSTS GOAL,GOAL... SMILES...

The first half of the molecules only warm the process up.
"""

import json
import statistics
import sys
import time

import gedsearch


def main(database: str, costs: str, goals: str, *molecules: str) -> None:
    index, results = gedsearch.open(database), {}
    options = gedsearch.Options(costs=costs, threads=1, cache=False, time_limit=0)
    queries = [
        gedsearch.from_smiles(each, options=gedsearch.ReadOptions(bonds="aromatic")) for each in molecules
    ]
    others, queries = queries[: len(queries) // 2], queries[len(queries) // 2 :]
    # Loads the kernels, and the collection or the pages of its shards.
    index.range(others, 3, **options)
    for goal in goals.split(","):
        seconds, answers = [], []
        for query in queries:
            started = time.process_time()
            found = (
                index.knn(query, 10, **options)
                if goal == "knn"
                else index.range(query, float(goal), **options)
            )
            seconds.append(time.process_time() - started)
            answers.append([found.proven, [(match.name, match.distance) for match in found]])
        results[goal] = statistics.median(seconds), answers
    print(json.dumps(results))


if __name__ == "__main__":
    main(*sys.argv[1:])
