"""5-NN queries within the default time limit; on Mutagenicity, beside HiGHS on the five winners alone."""

from __future__ import annotations

import resource
import sys
from statistics import median, quantiles

from benchmarks.papers.common import duration, markdown
from benchmarks.speed.common import ALONE, collection, highs_seconds, random_queries, timed

_QUERIES = 100
# A cut-off can only lower the ratio.
_HIGHS_SECONDS_A_QUERY = 4.0


def five_nearest(seed: int) -> None:
    lines = []
    for name in ("mutagenicity", "aids-42k"):
        index = collection(name)
        queries = random_queries(index, _QUERIES, seed)
        answers = [timed(lambda i=index, q=query: i.knn(q, 5, **ALONE)) for query in queries]
        ours = [seconds for _, seconds in answers]
        proven = sum(found.proven for found, _ in answers)
        line = [name, f"{proven} of {_QUERIES}", duration(median(ours)), duration(quantiles(ours, n=10)[-1])]
        line.append(duration(max(ours)))
        if name == "mutagenicity":
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (
                20 if sys.platform == "darwin" else 10
            )
            print(f"Peak memory so far: {peak:.0f} MiB\n")
            theirs = []
            for query, (found, _) in zip(queries, answers, strict=True):
                left = _HIGHS_SECONDS_A_QUERY
                for row in found:
                    if left > 0 and row.exact:
                        left -= highs_seconds(query, index.graph(row.name), "chem", row.distance, left)
                theirs.append(_HIGHS_SECONDS_A_QUERY - left)
            ratio = median(their / our for their, our in zip(theirs, ours, strict=True))
            line += [duration(median(theirs)), f"{median(theirs) / median(ours):.1f}", f"{ratio:.1f}"]
        lines.append(line + [""] * (8 - len(line)))
    header = ["Collection", "Proven", "Median", "9th decile", "Longest", "HiGHS, median", "Ratio of medians"]
    markdown([*header, "Median ratio"], lines)
