"""Options that several commands share, declared once.

A parameter annotated with `Group(build)` stands for all the parameters of `build`, and receives its result.
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Group:
    build: Callable[..., Any]


def expanded(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer must see it, with every group replaced by its options."""

    @functools.wraps(command)
    def run(**values: Any) -> None:
        _call(command, values)

    parameters = {parameter.name: parameter for parameter in _flattened(command)}
    run.__dict__["__signature__"] = inspect.Signature(list(parameters.values()))
    run.__annotations__ = {name: parameter.annotation for name, parameter in parameters.items()}
    return run


@functools.cache
def _parameters(function: Callable[..., Any]) -> list[tuple[inspect.Parameter, Group | None]]:
    return [
        (
            parameter,
            next(
                (m for m in getattr(parameter.annotation, "__metadata__", ()) if isinstance(m, Group)), None
            ),
        )
        for parameter in inspect.signature(function, eval_str=True).parameters.values()
    ]


def _flattened(function: Callable[..., Any]) -> Iterator[inspect.Parameter]:
    for parameter, group in _parameters(function):
        yield from _flattened(group.build) if group else [parameter.replace(kind=parameter.KEYWORD_ONLY)]


def _call(function: Callable[..., Any], values: dict[str, Any]) -> Any:
    return function(
        **{
            parameter.name: _call(group.build, values) if group else values[parameter.name]
            for parameter, group in _parameters(function)
        }
    )
