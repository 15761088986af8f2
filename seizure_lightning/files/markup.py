"""Tables in Markdown and HTML, in which users' words stay words."""

import html
import re
from collections.abc import Sequence

Rows = Sequence[Sequence[str]]


def markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|$~])", r"\\\1", html.escape(" ".join(text.split()), quote=False))


def markdown_table(header: Sequence[str], rows: Rows) -> str:
    lines = [list(map(markdown, header)), ["---"] * len(header), *(map(markdown, x) for x in rows)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def html_table(header: Sequence[str], rows: Rows) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(line("td", cells) for cells in rows)
    return f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"
