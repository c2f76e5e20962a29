"""Columns of text in flat arrays, which can be mapped from a file and make a string only on demand."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from gedsearch.core.arrays import Int32s, Int64s, UInt8s
from gedsearch.core.pack import offsets


class Texts(Sequence[str]):
    """Text t is the UTF-8 in `data[start[t]:start[t + 1]]`."""

    def __init__(self, data: UInt8s, start: Int64s) -> None:
        # A view reads one number far faster than an array does, but only if it is aligned.
        self._data, self._start = data.data, np.require(start, requirements="A").data

    def __len__(self) -> int:
        return len(self._start) - 1

    def __getitem__(self, index: Any) -> Any:
        return str(self._data[self._start[index] : self._start[index + 1]], "utf-8")

    def __iter__(self) -> Iterator[str]:
        return (str(self._data[first:stop], "utf-8") for first, stop in pairwise(self._start))

    def __reduce__(self) -> tuple[Any, ...]:
        return Texts, (np.asarray(self._data), np.asarray(self._start))


class Selection(Sequence[str]):
    """Some of the texts. It is pickled without the others."""

    def __init__(self, texts: Sequence[str], chosen: Int32s) -> None:
        self._texts, self._chosen = texts, chosen.data

    def __len__(self) -> int:
        return len(self._chosen)

    def __getitem__(self, index: Any) -> Any:
        return self._texts[self._chosen[index]]

    def __reduce__(self) -> tuple[Any, ...]:
        encoded = [self._texts[each].encode() for each in self._chosen]
        return Texts, (np.frombuffer(b"".join(encoded), np.uint8), offsets(list(map(len, encoded))))


class Categories(Sequence[str | None]):
    """A column with few distinct `values`."""

    def __init__(self, values: Sequence[str | None], codes: Int32s) -> None:
        self._values, self._codes = values, codes

    def __len__(self) -> int:
        return len(self._codes)

    def __getitem__(self, index: Any) -> Any:
        return self._values[self._codes[index]]

    def __iter__(self) -> Iterator[str | None]:
        return map(self._values.__getitem__, self._codes.tolist())


class Positions(Mapping[str, int]):
    """Where each of some distinct texts is, by bisection. `order` sorts them."""

    def __init__(self, texts: Sequence[str], order: Int32s) -> None:
        self._texts, self._order = texts, order.data

    def __len__(self) -> int:
        return len(self._texts)

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)

    def __getitem__(self, text: object) -> int:
        if isinstance(text, str):
            place = bisect_left(self._order, text, key=self._texts.__getitem__)
            if place < len(self) and self._texts[self._order[place]] == text:
                return self._order[place]
        raise KeyError(text)
