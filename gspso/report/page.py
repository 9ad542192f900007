"""A self-contained HTML page of tables and figures."""

import base64
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from gspso.report.charts import Charts
from gspso.report.style import rendered
from gspso.store.files import replacing, write_text

# A figure of more points than this goes into the page as pixels.
MOST_SVG_BYTES, PAGE_DOTS_PER_INCH = 400_000, 150


@dataclass
class Section:
    title: str
    text: str = ""
    table: Sequence[Sequence[str]] = ()
    has_header: bool = False
    figure: Figure | None = None
    file_stem: str = ""
    """The figure's name in figures/."""
    is_for_print: bool = False
    """Whether the page shows it only where the charts that say the same cannot be drawn."""


CHARTS = "Hour by hour"


def _picture(section: Section, folder: Path, formats: Sequence[str]) -> str | None:
    """Saves the figure's files, and returns the address of its picture in the page."""
    if section.figure is None:
        return None
    contents = {kind: rendered(section.figure, kind) for kind in {"svg", *formats}}
    for kind in formats:
        with replacing(folder / "figures" / f"{section.file_stem}.{kind}", durable=False) as stream:
            stream.write(contents[kind])
    kind, content = "svg+xml", contents["svg"]
    if len(content) > MOST_SVG_BYTES:
        kind, content = "png", rendered(section.figure, "png", PAGE_DOTS_PER_INCH)
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def write_page(
    path: Path,
    title: str,
    cards: Sequence[tuple[str, str]],
    notes: Sequence[str],
    sections: Iterable[Section],
    formats: Sequence[str],
    charts: Callable[[], Charts | None] = lambda: None,
) -> None:
    """The `charts` stand in the section that is titled CHARTS."""
    template = jinja2.Template(Path(__file__).with_name("page.html").read_text(encoding="utf-8"), autoescape=True)
    pictured = [(section, _picture(section, path.parent, formats)) for section in sections]
    write_text(
        path,
        template.render(title=title, cards=cards, notes=notes, sections=pictured, charts=charts(), charts_title=CHARTS),
    )
