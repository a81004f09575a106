"""The arguments that several jobs share: a store, a rulebook, and a choice of sessions."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from . import _native, _toml, _values
from ._options import Evidence, Filter
from ._run import warn

PathLike: TypeAlias = str | os.PathLike[str]
Rules: TypeAlias = PathLike | Mapping[str, Any]
Date: TypeAlias = str | dt.date
Texts: TypeAlias = str | Iterable[str]


class OpenStore:
    """One version of a store, held open."""

    def __init__(self, path: PathLike) -> None:
        self._opened = _native.Store(os.path.abspath(_values.path("path", path)))

    def reopen(self) -> None:
        """Moves on to the store's latest version."""
        self._opened = _native.Store(os.fspath(self))

    @property
    def path(self) -> Path:
        """Its folder."""
        return self._opened.path()

    @property
    def timezone(self) -> str:
        """The name of the time zone that parts its dates."""
        return self._opened.timezone()

    @property
    def dates(self) -> list[dt.date]:
        """The dates on which it has events, in order."""
        return [dt.date.fromisoformat(date) for date in self._opened.dates()]

    @property
    def head(self) -> str:
        """A hash that stands for every stored byte and the whole history."""
        return self._opened.head()

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    def __repr__(self) -> str:
        return f"firmquote.Store({os.fspath(self)!r})"

    def __reduce__(self) -> tuple[type[OpenStore], tuple[Path], str]:
        return type(self), (self.path,), self.head

    def __setstate__(self, head: str) -> None:
        if head != self.head:
            warn("the store has changed, and this copy of a Store sees its latest version")


def store(value: object) -> _native.Store:
    if not isinstance(value, OpenStore):
        return _native.Store(_values.path("store", value))
    if _native.Store(os.fspath(value)).head() != value.head:
        warn("the store has changed since it was opened; call its reopen() to see the new events")
    return value._opened


def rulebook(keyword: str, rules: object, participant: object = None) -> _native.Rulebook:
    """A rulebook, or one participant's part of it."""
    if isinstance(rules, Mapping):
        whole = _native.Rulebook.parse(f"<{keyword}>", _toml.text_of(keyword, rules))
    else:
        whole = _native.Rulebook.load(_values.path(keyword, rules))
    name = _values.optional("participant", participant)
    return whole if name is None else whole.of_participant(name)


def chosen(from_: object, to: object, symbol: object) -> Filter:
    symbols = _values.texts("symbol", symbol) or []
    return Filter(_values.date("from_", from_), _values.date("to", to), symbols)


def evidence(out: object, force: object) -> Evidence:
    return Evidence(_values.optional("out", out), _values.switch("force", force))
