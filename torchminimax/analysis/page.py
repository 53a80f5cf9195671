"""The report's HTML. Every function takes plain text and escapes it, unless an argument is named `html`."""

import base64
from collections.abc import Iterable, Mapping
from html import escape
from pathlib import Path

from matplotlib.axes import Axes

from .canvas import figure_of, save
from .escaping import one_line
from .palette import agent_color
from .tables import Table

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff; margin: 0 auto;
  max-width: 70rem; padding: 1.5rem; overflow-wrap: anywhere }
h1 { font-size: 1.7rem; margin: 0 }
h2 { font-size: 1.35rem; margin: 2.5rem 0 .6rem; padding-top: 1rem; border-top: 2px solid #1c1c1c }
h3 { font-size: 1.08rem; margin: 2rem 0 .4rem }
p { max-width: 50rem; margin: .5rem 0 }
a { color: #005a8e }
dl { display: flex; flex-wrap: wrap; gap: .4rem 2rem; margin: .6rem 0 }
dt, figcaption, .note { color: #555; font-size: .87rem }
dd { margin: 0 }
.warning { background: #fff6e0; border-left: 3px solid #e69f00; padding: .4rem .8rem }
.table { overflow-x: auto; margin: .8rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; border-block: 1.5px solid #1c1c1c }
th, td { padding: .25rem .7rem; text-align: right; white-space: nowrap }
th { border-bottom: 1px solid #1c1c1c; font-weight: 600 }
tbody tr:nth-child(even) { background: #f6f6f6 }
.label { text-align: left }
.swatch { display: inline-block; width: .7em; height: .7em; margin-right: .45em; border-radius: 50% }
code { font-size: .82rem; user-select: all; white-space: pre }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(28rem, 100%), 1fr));
  gap: 1.2rem 2rem; margin: 1rem 0 }
figure { margin: 0; break-inside: avoid }
img { max-width: 100%; height: auto }
"""


def document(title: str, html: Iterable[str]) -> str:
    head = (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
        f"{element('title', title)}<style>{_STYLE}</style></head><body>"
    )
    return "\n".join([head, element("h1", title), *html, "</body></html>\n"])


def element(tag: str, text: str, **attributes: str) -> str:
    """An attribute may end in an underscore, as `class_` must."""
    listed = "".join(f' {name.rstrip("_")}="{escape(value)}"' for name, value in attributes.items())
    return f"<{tag}{listed}>{escape(one_line(text))}</{tag}>"


def note(text: str) -> str:
    return element("p", text, class_="note")


def facts(values: Mapping[str, str]) -> str:
    items = (f"<div>{element('dt', name)}{element('dd', value)}</div>" for name, value in values.items())
    return f"<dl>{''.join(items)}</dl>"


def table(content: Table, anchors: Mapping[str, str] | None = None) -> str:
    """Columns headed Agent or Other get colours, Command is code, and Setting links to `anchors`."""

    def cell(tag: str, column: int, text: str) -> str:
        heading, html = content.header[column] if tag == "td" else "", escape(one_line(text))
        if column < content.labels and heading in ("Agent", "Other"):
            html = element("span", "", class_="swatch", style=f"background: {agent_color(text)}") + html
        elif heading == "Command":
            html = element("code", text)
        elif anchors and column == 0 and heading:
            html = element("a", text, href=f"#{anchors[text]}")
        left = ' class="label"' if column < content.labels or content.header[column] == "Command" else ""
        return f"<{tag}{left}>{html}</{tag}>"

    def row(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(cell(tag, column, text) for column, text in enumerate(cells))}</tr>\n"

    head, body = row("th", content.header), "".join(row("td", cells) for cells in content.rows)
    return f'<div class="table"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'


def figure(ax: Axes, folder: Path, name: str, caption: str) -> str:
    """Embed a plot, and leave it in `folder` as PNG and PDF."""
    drawing = figure_of(ax)
    png = save(drawing, folder / f"{name}.png").read_bytes()
    save(drawing, folder / f"{name}.pdf", dpi=300)
    width = round(100 * drawing.get_figwidth())
    drawing.clear()  # a figure is full of cycles, and would hold its data until the next collection
    source = "data:image/png;base64," + base64.b64encode(png).decode()
    image = f'<img alt="{escape(one_line(caption))}" width="{width}" src="{source}">'
    return f"<figure>{image}{element('figcaption', caption)}</figure>"


def figures(*html: str) -> str:
    return f'<div class="figures">{"".join(html)}</div>'
