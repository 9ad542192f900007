"""Numbers and tables as text."""

from collections.abc import Iterable, Sequence
from typing import Any


def amount(value: float | None) -> str:
    """Of energy, hours or starts, which need few decimals."""
    if value is None:
        return "-"
    return f"{round(value, 2 if abs(value) < 100 else 0) + 0.0:,.2f}".rstrip("0").removesuffix(".")


def money(value: float | None) -> str:
    return "-" if value is None else f"{round(value, 2) + 0.0:,.2f}"


def percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.4f}%"


def aligned(rows: Sequence[Sequence[str]], text_columns: int = 1) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (
        (
            cell.ljust(width) if at < text_columns else cell.rjust(width)
            for at, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    )
    return "\n".join("  ".join(line).rstrip() for line in lines)


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    rule = ["---", *["--:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, rule, *rows))


def setting(value: float | str) -> str:
    """Return a value of a grid point as a label."""
    return value if isinstance(value, str) else f"{value:g}"
