"""kNN accuracy on the test splits of the IAM graph database, beside the published figures.

    python -m benchmarks.classify [COLLECTION ...] [--time-limit SECONDS]

k is the best of 1, 3 and 5 on the validation split. The costs are the presets', with no tuning.
"""

from __future__ import annotations

import argparse
import time
from collections import Counter, defaultdict
from typing import NamedTuple

import gedsearch
from benchmarks import public_data
from benchmarks.parts import parse_parts

KS = (1, 3, 5)


class Collection(NamedTuple):
    archive: str
    folder: str
    costs: str
    published: float


COLLECTIONS = {
    "letter-low": Collection("iam-letter", "Letter/LOW", "letter", 99.6),
    "letter-medium": Collection("iam-letter", "Letter/MED", "letter", 94.0),
    "letter-high": Collection("iam-letter", "Letter/HIGH", "letter", 90.0),
    "grec": Collection("iam-grec", "GREC", "grec", 95.5),
    "aids": Collection("iam-aids", "AIDS", "chem", 97.3),
    "mutagenicity": Collection("iam-mutagenicity", "Mutagenicity", "chem", 71.5),
    "protein": Collection("iam-protein", "Protein", "protein", 65.5),
    "fingerprint": Collection("iam-fingerprint", "Fingerprint", "fingerprint", 76.6),
    "fingerprint-angle": Collection("iam-fingerprint", "Fingerprint", "fingerprint-angle", 76.6),
}


def merge_fingerprint_classes(index: gedsearch.Index) -> None:
    """The lists have 15 labels, most of two letters. The usual four classes take the first, with T as A."""
    labelled = index.sql("SELECT name, replace(left(class, 1), 'T', 'A') FROM graphs WHERE class IS NOT NULL")
    index.annotate({name: {"class": class_} for name, class_ in labelled})


def best_k(index: gedsearch.Index, time_limit: float) -> int:
    """One search for the largest k serves them all."""
    queries = list(index.graphs("split LIKE 'valid%'"))
    votes = defaultdict(list)
    for match in index.knn(queries, max(KS), where="split = 'train'", time_limit=time_limit, cache=False):
        votes[match.query].append(match.class_)
    return max(
        KS, key=lambda k: sum(Counter(votes[q.name][:k]).most_common(1)[0][0] == q.class_ for q in queries)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=0.5, help="seconds a query")
    arguments = parse_parts(parser, COLLECTIONS)
    print(f"Time limit {arguments.time_limit:g} s a query.\n")
    print("| Collection | Test graphs | k | Accuracy | Published | Neighbours proven | Seconds |")
    print("|---|---:|---:|---:|---:|---:|---:|")
    for name in arguments.parts:
        archive, folder, costs, published = COLLECTIONS[name]
        index, started = gedsearch.open(), time.perf_counter()
        index.add(public_data.unpacked(archive) / folder, costs=costs)
        if archive == "iam-fingerprint":
            merge_fingerprint_classes(index)
        k = best_k(index, arguments.time_limit)
        found = index.classify(k, time_limit=arguments.time_limit, cache=False)
        tested = len(found.predictions)
        proven = sum(row.proven for row in found.predictions) / tested
        taken = time.perf_counter() - started
        cells = [
            name,
            f"{tested:,}",
            k,
            f"{found.accuracy:.1%}",
            f"{published}%",
            f"{proven:.1%}",
            f"{taken:.0f}",
        ]
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    main()
