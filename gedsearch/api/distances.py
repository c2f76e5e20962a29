"""The distances of a list of pairs, as a stream."""

from __future__ import annotations

import hashlib
import os
import time
from collections.abc import Generator, Iterable, Iterator, Sized
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any, Self, Unpack

from gedsearch.api.choosing import Choice
from gedsearch.api.inputs import Source
from gedsearch.api.normalizing import Normalization, check_normalization
from gedsearch.api.options import Options, greatest_distance, reading_of
from gedsearch.api.pair_graphs import PairGraphs, Read
from gedsearch.api.pairwise import costs_for_graphs
from gedsearch.api.requirements import require_of_index
from gedsearch.api.resuming import ResumableCsv
from gedsearch.api.scoring import PairDistance, Scorer
from gedsearch.api.session import Session, costs_for
from gedsearch.api.table import Table, write_csv, write_json
from gedsearch.core.errors import InputError
from gedsearch.costs import CostModel
from gedsearch.costs.pins import Pinned, Pins
from gedsearch.formats.objects import converter_for
from gedsearch.formats.tables.pairs import Columns, PairRow, PairTable
from gedsearch.search.records import no_progress
from gedsearch.search.targets import load_kernels

Pairs = str | os.PathLike[str] | Iterable[tuple[Source, Source]]

_TASK = "Scoring pairs"
# Rows are scored in parts of about so many seconds, which bounds the memory and what an interruption loses.
_SECONDS_A_PART, _MIN_ROWS, _MAX_ROWS = 2.0, 32, 8192
# A part must occupy all workers of a cluster, however slow its pairs are.
_MIN_ROWS_ON_A_CLUSTER = 1024


def distances(
    pairs: Pairs,
    *,
    columns: Columns = None,
    at_most: float | None = None,
    normalize: Normalization | None = None,
    pinned: Pinned = None,
    **options: Unpack[Options],
) -> Distances:
    """The distance of each listed pair, on all cores and in bounded memory.

    Parameters
    ----------
    pairs : path, or iterable of pairs
        A CSV, TSV, Excel or Parquet table with two columns of SMILES or of paths, which are relative to it.
        Or any iterable of pairs, in which each graph is a SMILES or is given as in `distance`.
    columns : str or pair, optional
        The table's two columns, by name or by number from 1, as in `"predicted,true"`. By default they are
        told from their cells.
    at_most, normalize, pinned : optional
        As in `distance`, for every pair.
    **options
        The `Options`. `time_limit` is for each pair. Without `costs`, the first graphs decide as in
        `distance`.

    Returns
    -------
    Distances
        An iterator with a `PairDistance` for each row, in order. It computes them as they are asked for.

    Raises
    ------
    InputError
        If the table or an option cannot be used. A bad row raises nothing: it has an `error`.

    Examples
    --------
    >>> rows = distances([("CCO", "CCN"), ("c1ccccc1", "C1CCCCC1"), ("CCO", "C(")], costs="mces")
    >>> [row.distance for row in rows], rows.n_errors
    ([2.0, 3.0, None], 1)
    """
    return Distances(pairs, None, columns, at_most, normalize, pinned, options)


class Distances:
    """An iterator of `PairDistance`, made by `distances`. Its methods use up the rows that are left.

    Attributes
    ----------
    columns : tuple of str
        Those of its table: the input's, `distance`, `lower`, `exact`, any `normalized`, and `error`. An
        input column that has one of these names gets `_input` after it.
    kinds : tuple of str
        What the two columns of a table mostly hold: `SMILES`, `paths` or `stored names`.
    costs : str
        The cost model's name.
    n_rows, n_errors, n_unproven : int
        The rows so far; those with an error; and those neither exact nor proven to exceed `at_most`.

    Examples
    --------
    >>> rows = distances([("CCO", "OCC")])
    >>> next(rows).distance, rows.costs, rows.n_rows
    (0.0, 'chem', 1)
    """

    def __init__(
        self,
        pairs: Pairs,
        session: Session | None,
        columns: Columns,
        at_most: float | None,
        normalize: Normalization | None,
        pinned: Pinned,
        options: Options,
    ) -> None:
        check_normalization(normalize)
        choice, graphs = Choice.of(options), PairGraphs(session, options)
        if choice.is_named and choice.limits.scheduler:
            raise InputError("--method cannot be used with a scheduler")
        self._pairs, self._options, self._session, self._table = pairs, options, session, None
        if isinstance(pairs, str | os.PathLike):
            self._table = PairTable(os.fspath(pairs), columns, reading_of(options), graphs.is_stored)
            graphs.folder, rows = self._table.folder, self._table.rows()
        elif columns is not None:
            raise InputError("--columns applies only to a table in a file")
        else:
            rows = _rows_of(pairs)
        first = list(islice(rows, _MIN_ROWS))
        costs = self._costs(graphs, first, rows)
        self._scorer = Scorer(graphs, costs, choice, greatest_distance(at_most), normalize, Pins(pinned))
        added = ["distance", "lower", "exact", *["normalized"] * bool(normalize), "error"]
        given = self._table.names if self._table else []
        self.columns = (*(f"{name}_input" if name in added else name for name in given), *added)
        self.kinds, self.costs = self._table.kinds if self._table else (), costs.name
        self.n_rows = self.n_errors = self.n_unproven = 0
        self._parts = self._scored_parts(chain(first, rows))
        self._ready: Iterator[PairDistance] = iter(())

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> PairDistance:
        while (row := next(self._ready, None)) is None:
            self._ready = iter(next(self._parts))
        return self._counted(row)

    def to_table(self) -> Table[tuple[Any, ...]]:
        """Collect the rows, with the `columns`.

        Returns
        -------
        Table

        Examples
        --------
        >>> distances([("CCO", "CCN")]).to_table().to_dicts()
        [{'distance': 5.5, 'lower': 5.5, 'exact': True, 'error': None}]
        """
        return Table(self.columns, map(self._cells, self))

    def write_csv(self, file: IO[str]) -> None:
        """Write the rows as they come, as `Table.write_csv` does.

        Parameters
        ----------
        file : text file

        Examples
        --------
        >>> import sys
        >>> distances([("CCO", "CCN")]).write_csv(sys.stdout)
        distance,lower,exact,error
        5.5,5.5,true,
        """
        write_csv(file, self.columns, map(self._cells, self))

    def write_json(self, file: IO[str]) -> None:
        """Write the rows as they come, as `Table.write_json` does.

        Parameters
        ----------
        file : text file

        Examples
        --------
        >>> import sys
        >>> distances([("CCO", "CCN")]).write_json(sys.stdout)
        [
        {"distance": 5.5, "lower": 5.5, "exact": true, "error": null}
        ]
        """
        write_json(file, self.columns, map(self._cells, self))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the rows as they come to a file, and go on where an interrupted call stopped.

        Until it is whole, `NAME.unfinished` lies beside it. Only pairs from a table, under costs that are not
        functions, can be resumed; the table and the options that change distances must be the same.

        Parameters
        ----------
        path : path
            A `.csv` or `.tsv` file.

        Raises
        ------
        InputError
            If the file is of another kind, is the table of pairs itself, or cannot be written.

        Examples
        --------
        >>> distances([("CCO", "CCN")]).save("scores.csv")
        >>> Path("scores.csv").read_text().splitlines()[1]
        '5.5,5.5,true,'
        """
        path = Path(path)
        if path.suffix.lower() not in (".csv", ".tsv"):
            raise InputError(f"cannot write {path}: the name must end in .csv or .tsv")
        if self._table and path.exists() and path.samefile(self._table.file.path):
            raise InputError(f"{path} is the table of pairs itself; write to another file")
        try:
            output = ResumableCsv(path, self.columns, None if self.n_rows else self._fingerprint())
            if output.counts:
                self.n_rows, self.n_errors, self.n_unproven = output.counts
            with closing(self._parts):
                for part in chain([self._ready], self._parts):
                    rows = [self._cells(self._counted(row)) for row in part]
                    output.append(rows, [self.n_rows, self.n_errors, self.n_unproven])
            output.finish()
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror or error}") from None

    def _costs(self, graphs: PairGraphs, first: list[PairRow], rest: Iterator[PairRow]) -> CostModel:
        """Adds rows to `first` while none of them has a graph."""
        if self._session:
            collection = self._session.collection()
            costs = costs_for(collection.default_model, self._options)
            require_of_index(costs, collection.conventions)
            return costs
        while True:
            _, read = graphs.read(first)
            found = [each.graph for each in read.values() if isinstance(each, Read) and each.graph.nodes]
            if found or len(first) >= _MAX_ROWS or not (more := list(islice(rest, len(first)))):
                return costs_for_graphs(found, self._options)
            first += more

    def _scored_parts(self, rows: Iterator[PairRow]) -> Generator[list[PairDistance]]:
        progress, scorer = self._options.get("progress"), self._scorer
        total, done = self._total() if progress else None, self.n_rows
        progress, rows = progress or no_progress, islice(rows, done, None)
        load_kernels(progress)
        with ExitStack() as resources:
            least = size = _MIN_ROWS
            if scorer.choice.limits.scheduler:
                from gedsearch.search.cluster import LOCAL, local_cluster

                if scorer.choice.limits.scheduler == LOCAL:
                    # One cluster serves all parts.
                    address = resources.enter_context(
                        local_cluster(scorer.choice.limits.threads)
                    ).scheduler_address
                    scorer = replace(scorer, choice=Choice.of(self._options | {"scheduler": address}))
                least = size = _MIN_ROWS_ON_A_CLUSTER
            progress(_TASK, done, total)
            while part := list(islice(rows, size)):
                started = time.monotonic()
                scored = scorer.score(part)
                rate, done = len(part) / max(1e-3, time.monotonic() - started), done + len(part)
                size = max(least, min(int(rate * _SECONDS_A_PART), 4 * size, _MAX_ROWS))
                progress(_TASK, done, total)
                yield scored
        progress(_TASK, done, done)

    def _total(self) -> int | None:
        if self._table:
            return self._table.count_rows()
        return len(self._pairs) if isinstance(self._pairs, Sized) else None

    def _counted(self, row: PairDistance) -> PairDistance:
        self.n_rows += 1
        if row.lower is None:
            self.n_errors += 1
        elif not row.exact and row.lower <= self._scorer.at_most:
            self.n_unproven += 1
        return row

    def _cells(self, row: PairDistance) -> tuple[Any, ...]:
        if self._scorer.normalize:
            return *row.cells, row.distance, row.lower, row.exact, row.normalized, row.error
        return *row.cells, row.distance, row.lower, row.exact, row.error

    def _fingerprint(self) -> str | None:
        """Of all that decides the rows, apart from the time that they get."""
        scorer = self._scorer
        if not (self._table and scorer.costs.fingerprint):
            return None
        stored = self._session.collection().identity if self._session else None
        settings = scorer.costs.fingerprint, scorer.at_most, scorer.normalize, scorer.pins.pairs, stored
        how = self._table.chosen, reading_of(self._options), scorer.choice.method.name, scorer.choice.settings
        digest = hashlib.blake2b(repr((settings, how)).encode(), digest_size=16)
        for block in self._table.file.blocks():
            digest.update(block)
        return digest.hexdigest()


def _rows_of(pairs: Iterable[Any]) -> Iterator[PairRow]:
    if not isinstance(pairs, Iterable) or converter_for(pairs):
        raise InputError(f"expected a table's path or an iterable of pairs of graphs, not {pairs!r:.60}")
    # Iterating over a DataFrame would give the names of its columns.
    for pair in pairs.itertuples(index=False) if hasattr(pairs, "itertuples") else pairs:
        both = pair
        if type(pair) is not tuple:
            both = list(islice(pair, 3)) if isinstance(pair, Iterable) and not isinstance(pair, str) else []
        yield (
            PairRow(*both)
            if len(both) == 2
            else PairRow(None, None, (), f"{pair!r:.60} is no pair of graphs")
        )
