"""HTML in which every plain string is escaped: only what `tag` made passes as markup."""

import base64
import html
import io
import re
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVarTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from smokepy.analysis.report.charts import style

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_VOID = {"img", "input", "meta", "link"}
_DPI = 170  # about twice a screen's, so that pictures are sharp on a fine one
_Data = TypeVarTuple("_Data")


class Html(str):
    """Text that is markup already."""


Content = str | None | Iterable["Content"]


def escaped(content: Content) -> Html:
    if isinstance(content, Html):
        return content
    if isinstance(content, str):
        return Html(html.escape(_UNPRINTABLE.sub("\ufffd", content)))
    return Html("".join(map(escaped, content or ())))


def tag(selector: str, /, *content: Content, **attributes: str | float | None) -> Html:
    """``tag("td.number", "12", title="kg")``. In an attribute's name, ``_`` stands for ``-``."""
    name, *classes = selector.split(".")
    given = {"class": " ".join(classes) or None} | attributes
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escaped(value if isinstance(value, str) else f"{value:.5g}")}"'
        for key, value in given.items()
        if value is not None
    )
    return Html(f"<{name}{written}>" + ("" if name in _VOID else f"{escaped(content)}</{name}>"))


def card(title: Content, *content: Content, note: Content = None, wide: bool = False) -> Html:
    return tag("div.card.wide" if wide else "div.card", tag("h3", title), content, note and tag("p.note", note))


def with_code(text: str) -> list[Content]:
    """What a message puts between backticks is set as code."""
    return [tag("code", part) if at % 2 else part for at, part in enumerate(re.split("`([^`]+)`", text))]


def table(header: Sequence[Content], rows: Iterable[Sequence[Content]], texts: int = 1) -> Html:
    """The first ``texts`` columns are flush left, and the rest are numbers."""

    def row(name: str, cells: Sequence[Content]) -> Html:
        return tag("tr", (tag(name + (".text" if at < texts else ""), cell) for at, cell in enumerate(cells)))

    body = tag("tbody", (row("td", cells) for cells in rows))
    return tag("div.scroll", tag("table", tag("thead", row("th", header)), body))


def legend(entries: Iterable[tuple[str, str]]) -> Html:
    """From labels and their colours."""
    return tag("p.legend", (tag("span", tag("i", style=f"background:{colour}"), label) for label, colour in entries))


def picture(description: str, inches: tuple[float, float], draw: Callable[[Axes, *_Data], None], *data: *_Data) -> Html:
    """A chart as an image within the page. ``draw`` is given the axes and the ``data``."""
    buffer = io.BytesIO()
    with style():
        figure = Figure(inches, _DPI)
        draw(figure.add_subplot(), *data)
        ConstrainedLayoutEngine().execute(figure)  # as the figure's own engine, it would cost a second drawing
        figure.savefig(buffer, format="webp", dpi=_DPI, pil_kwargs={"lossless": True, "method": 1, "quality": 20})
    source = Html("data:image/webp;base64," + base64.b64encode(buffer.getvalue()).decode())
    return tag("img", src=source, alt=description, width=round(inches[0] * _DPI), height=round(inches[1] * _DPI))
