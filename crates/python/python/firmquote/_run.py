"""Running a job so that Ctrl-C stops it, and passing on what it says."""

from __future__ import annotations

import difflib
import functools
import inspect
import logging
import os
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TYPE_CHECKING, ParamSpec, TypeVar

from . import _native, _values
from ._cluster import DaskWorkers
from ._errors import ArgumentError, DataWarning, UsageError

if TYPE_CHECKING:
    from distributed import Client

P = ParamSpec("P")
T = TypeVar("T")

# The command line's names for two keywords.
ALIASES = {"from": "from_", "overwrite": "force"}


def job(function: Callable[P, T]) -> Callable[P, T]:
    """Lets a function take its command's flags as keywords, and refuses any other by name."""
    known = list(inspect.signature(function).parameters)

    def keyword(given: str) -> str:
        name = given.replace("-", "_").rstrip("_")
        name = ALIASES.get(name, name)
        if name in known:
            return name
        nearest = "".join(
            f"; did you mean `{it}`?" for it in difflib.get_close_matches(name, known, 1)
        )
        raise ArgumentError(f"{function.__name__}() has no keyword `{given}`{nearest}")

    @functools.wraps(function)
    def checked(*args: P.args, **keywords: P.kwargs) -> T:
        # `--check` sets an exit code, which a function does not have.
        if function.__name__ == "audit":
            keywords.pop("check", None)
        given = dict(keywords)
        keywords.clear()
        for name, value in given.items():
            if keyword(name) in keywords:
                raise ArgumentError(f"`{keyword(name)}` is given twice")
            keywords[keyword(name)] = value
        return function(*args, **keywords)

    return checked


def warn(message: str) -> None:
    """Warns at the user's line that called this package."""
    package = os.path.dirname(__file__)
    frame = sys._getframe()
    while frame.f_back and os.path.dirname(frame.f_code.co_filename) == package:
        frame = frame.f_back
    # A registry of its own, or Python would hide the warning on a second call from the same line.
    module = frame.f_globals.get("__name__", "")
    warnings.warn_explicit(
        message, DataWarning, frame.f_code.co_filename, frame.f_lineno, module, registry={}
    )


def run(
    work: Callable[[_native.Call], T],
    *,
    threads: object,
    floats: object = False,
    client: Client | None = None,
    shards: object = None,
) -> T:
    if client is None and _values.is_given(shards):
        raise UsageError("`shards` needs a `client`")
    stop = _native.Stop()
    call = _native.Call(
        stop,
        _values.count("threads", threads, 1_024) or 0,
        _values.switch("floats", floats),
        None if client is None else DaskWorkers(client, stop),
        _values.count("shards", shards, 1_000_000),
    )
    # On another thread, so that this one is free to take Ctrl-C.
    with ThreadPoolExecutor(1) as thread:
        try:
            future = thread.submit(work, call)
            while not future.done():
                wait([future], timeout=0.1)
        finally:
            stop.request()
    for note in call.notes():
        logging.getLogger("firmquote").info(note)
    for warning in call.warnings():
        warn(warning)
    return future.result()
