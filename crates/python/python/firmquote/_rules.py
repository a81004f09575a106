"""The jobs that make and check a rulebook."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal

import pyarrow as pa

from . import _inputs
from ._inputs import PathLike, Rules, Texts
from ._options import ImportOptions
from ._run import job, run
from ._values import is_several, optional, path, texts


@job
def rules_import(
    sheets: PathLike | Iterable[PathLike],
    *,
    account: Texts | None = None,
    participant: str | None = None,
    timezone: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
) -> str:
    """Makes a rulebook from parameter sheets, and from tables of obligations and waivers.

    Each sentence of a sheet that holds a figure and was not used comes as a `DataWarning`.

    Args:
        sheets: One path or several: sheets as text, PDF or .docx, and tables as CSV or xlsx.
        account: The market maker's account or accounts, where a file gives none.
        participant: The name for results. By default, the firm's name on the sheet.
        timezone: The venue's time zone. By default Bucharest's, with BVB's hours and holidays.
        decimal: The decimal mark of tables, for numbers such as 500.000.
        date_order: The order of dates such as 03/04/2023.

    Returns:
        The rulebook's TOML text, to check and to save.

    Raises:
        RulebookError: The message has a line for each fault.
    """
    several = sheets if is_several(sheets) and isinstance(sheets, Iterable) else [sheets]
    paths = [path("sheets", sheet) for sheet in several]
    options = ImportOptions(
        texts("account", account) or [],
        optional("participant", participant),
        optional("timezone", timezone),
        optional("decimal", decimal),
        optional("date_order", date_order),
    )
    return run(lambda call: call.rules_import(paths, options), threads=1)


@job
def rules_check(
    rules: Rules,
    *,
    list: Literal[
        "obligations", "hours", "holidays", "waivers", "renames", "ticks", "groups"
    ] = "obligations",
    participant: str | None = None,
    floats: bool = False,
) -> pa.Table:
    """Validates a rulebook, and lists a part of it as it was read.

    Args:
        rules: A rulebook's path, or a dict with its keys.
        list: What to list.
        participant: Only what concerns this participant.
        floats: Give percentages as floats, for plotting, and not as exact decimals.

    Raises:
        RulebookError: The message has a line for each fault.
    """
    rulebook = _inputs.rulebook("rules", rules, participant)
    listed = optional("list", list) or "obligations"
    return run(lambda call: call.rules_check(rulebook, listed), threads=1, floats=floats)
