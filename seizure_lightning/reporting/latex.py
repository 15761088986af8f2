"""Tables that fit the page of LaTeX's default article, with no package but booktabs.

LaTeX cannot tell us what fits, so widths and heights are estimated from above. A table that is
too wide goes on in a block beneath, and one that is too long goes on in another float.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import ceil

from seizure_lightning.reporting.tables import Grid, Table

_EM_PT, _LINE_PT, _GAP_PT = 8.0, 9.5, 7.0
_WIDTH_PT, _HEIGHT_PT = 345.0, 510.0
"""Of the text, less some room for the spaces around a float."""
_WORDS_PT = 96.0
"""The most that a column of words takes."""
_MAX_NOTE = 1400
_FLOATS_A_TIME = 8
"""LaTeX holds back only so many floats."""
_EMS = {"0123456789$/*": 0.54, " ijlft.,:;!'`()[]|I": 0.42, "mwMW%@&#+=<>±": 1.1}
_SPELT = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\`{}",
    '"': "''",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "±": r"$\pm$",
    "µ": r"$\mu$",
    "≤": r"$\leq$",
    "\N{EN DASH}": "--",
}
_LETTERS = {"ß": "ss", "ø": "o", "Ø": "O", "æ": "ae", "Æ": "AE", "ł": "l", "Ł": "L"}
_SPELT |= {letter: rf"\{name}{{}}" for letter, name in _LETTERS.items()}
_GREEK = "alpha beta gamma delta epsilon theta lambda mu sigma tau"
_SPELT |= {x: f"$\\{name}$" for x, name in zip("αβγδεθλμστ", _GREEK.split(), strict=True)}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306", "`'^~=u", strict=True))
_ACCENTS |= dict(zip("\u0307\u0308\u030a\u030b\u030c\u0327", '."rHvc', strict=True))


def latex(text: str) -> str:
    """`text` as itself. A long word may be broken, as a name has no hyphenation."""
    return " ".join(r"\allowbreak{}".join(map(_spelt, _pieces(x))) for x in _words(text))


def _words(text: str) -> list[str]:
    return unicodedata.normalize("NFC", text).split()


def _pieces(word: str) -> list[str]:
    if _width(word) <= _WORDS_PT * 0.7:
        return [word]
    pieces = []
    for part in re.findall(r"[^_/.+-]*[_/.+-]|[^_/.+-]+", word):
        step = len(part) if _width(part) <= _WORDS_PT * 0.9 else 4 if part.isascii() else 1
        pieces += [part[at : at + step] for at in range(0, len(part), step)]
    return pieces


def _spelt(piece: str) -> str:
    return re.sub(r"-(?=-)", "-{}", "".join(map(_character, piece)))


def _character(character: str) -> str:
    base, *marks = list(unicodedata.normalize("NFD", character))
    if character in _SPELT or " " <= character <= "~":
        return _SPELT.get(character, character)
    if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{base}}}"
    code = f"(U+{ord(character):04X})"  # pdflatex would stop at it; XeLaTeX and LuaLaTeX do not
    return rf"\ifdefined\Umathchar {character}\else {code}\fi{{}}" if character > "\xa0" else code


def _width(text: str) -> float:
    """In points, and never too little."""

    def ems(character: str) -> float:
        if "(U+" in _character(character):
            return 6.0
        usual = 0.6 if character.islower() else 0.86
        return next((x for kind, x in _EMS.items() if character in kind), usual)

    return _EM_PT * sum(map(ems, text))


def _lines(text: str, width_pt: float) -> int:
    lines = 0
    for line in text.split("\n"):
        lines, used_pt = lines + 1, 0.0
        for word in _words(line):
            for piece_pt in map(_width, _pieces(word)):
                is_full = used_pt + piece_pt > width_pt
                lines, used_pt = lines + is_full, piece_pt + used_pt * (not is_full)
            used_pt += _width(" ")
    return lines


@dataclass(frozen=True)
class _Column:
    cells: Sequence[str]
    """The heading first."""
    is_words: bool
    width_pt: float

    @classmethod
    def of(cls, cells: Sequence[str], is_words: bool) -> "_Column":
        longest = max(_width(line) for cell in cells[1:] for line in cell.split("\n"))
        pieces = (x for cell in cells for word in _words(cell) for x in _pieces(word))
        least = max(map(_width, pieces), default=0)
        heading_pt = min(_width(cells[0]) / 3, _WORDS_PT)
        body_pt = min(longest, _WORDS_PT) if is_words else longest
        return cls(cells, is_words, ceil(max(body_pt, least, heading_pt)))

    def cell(self, row: int) -> str:
        text = r"\\".join(map(latex, self.cells[row].split("\n")))
        if row and not self.is_words and text.startswith("-"):
            text = f"$-${text[1:]}"
        if not (self.is_words or row == 0 or "\n" in self.cells[row]):
            return text
        ragged = r"\raggedright" if self.is_words else r"\raggedleft"
        place = "t" if row else "b"
        return rf"\parbox[{place}]{{{self.width_pt}pt}}{{{ragged}\strut {text}\strut}}"


def _blocks(grid: Grid) -> Iterator[list[_Column]]:
    """Sets of columns that fit side by side. Each begins with those that name the rows."""
    columns = list(map(_Column.of, zip(grid.header, *grid.rows, strict=True), grid.words))
    keys, block = columns[: grid.keys], columns[: grid.keys]
    for column in columns[grid.keys :]:
        width_pt = sum(x.width_pt + _GAP_PT for x in block) + column.width_pt
        if width_pt > _WIDTH_PT and len(block) > len(keys):
            yield block
            block = list(keys)
        block.append(column)
    yield block


def _height(block: Sequence[_Column], row: int) -> float:
    return _LINE_PT * max(_lines(column.cells[row], column.width_pt) for column in block) + 2


def _tabular(block: Sequence[_Column], rows: Sequence[int], first_total: int) -> str:
    def line(row: int) -> str:
        rule = "\\midrule\n" * (row == first_total != rows[0])
        space = r"\addlinespace[2pt]" * (0 < row < rows[-1] and _height(block, row) > 2 * _LINE_PT)
        return rule + " & ".join(column.cell(row) for column in block) + rf" \\{space}"

    kinds = "".join("l" if column.is_words else "r" for column in block)
    body = (r"\toprule", line(0), r"\midrule", *map(line, rows), r"\bottomrule")
    return "\n".join([rf"\begin{{tabular}}{{@{{}}{kinds}@{{}}}}", *body, r"\end{tabular}\par"])


def _floats(grids: Sequence[Grid], room_pt: float) -> list[list[str]]:
    """The tabulars of each float."""
    floats: list[list[str]] = [[]]
    left_pt = room_pt
    for grid in grids:
        first_total = len(grid.rows) - grid.totals + 1
        for block in _blocks(grid):
            head_pt, rows = _height(block, 0) + 30, list[int]()
            heights = [_height(block, row + 1) for row in range(len(grid.rows))]
            if floats[-1] and head_pt + sum(heights) > left_pt:
                floats, left_pt = [*floats, []], room_pt
            left_pt -= head_pt
            for row, height_pt in enumerate(heights, start=1):
                if rows and height_pt > left_pt:
                    floats[-1].append(_tabular(block, rows, first_total))
                    floats, left_pt, rows = [*floats, []], room_pt - head_pt, []
                rows.append(row)
                left_pt -= height_pt
            floats[-1].append(_tabular(block, rows, first_total))
    return floats


def latex_table(table: Table, warnings: Sequence[str]) -> str:
    """Its label is `tab:` and its name. The note and the warnings stand beneath each float."""
    note = " ".join(filter(None, [table.note, *warnings]))
    if len(note) > _MAX_NOTE:
        note = f"{note[:_MAX_NOTE].rpartition(' ')[0]} ... (index.html has the rest)."
    room_pt = _HEIGHT_PT - 30 - _LINE_PT * _lines(note, _WIDTH_PT)
    lines = [r"% Needs \usepackage{booktabs}."]
    for index, tabulars in enumerate(_floats(table.grids, room_pt)):
        caption = rf"\caption{{{latex(table.title)}}}\label{{tab:{table.name}}}"
        if index:
            caption = rf"\tablename~\thetable: {latex(table.title)}, continued\par"
        lines += [r"\clearpage"] * (index > 0 and index % _FLOATS_A_TIME == 0)
        lines += [r"\begin{table}[!htbp]", r"\centering", caption]
        lines += [rf"\footnotesize\setlength{{\tabcolsep}}{{{_GAP_PT / 2:g}pt}}"]
        lines += [f"\\medskip\n{tabular}" for tabular in tabulars]
        lines += [rf"\medskip{{\raggedright {latex(note)}\par}}", r"\end{table}"]
    return "\n".join(lines) + "\n"


def latex_document(tables: Sequence[Table], figures: Sequence[tuple[str, str]]) -> str:
    """An article of the tables' files, and of the figures with these names and captions."""
    drawn = [
        "\\begin{figure}[htbp]\n\\centering\n"
        rf"\includegraphics[width=0.7\linewidth,height=0.8\textheight,keepaspectratio]{{{name}}}"
        f"\n\\caption{{{latex(caption)}}}\\label{{fig:{name}}}\n\\end{{figure}}"
        for name, caption in figures
    ]
    opening = (r"\documentclass{article}", r"\usepackage{booktabs,graphicx}", r"\begin{document}")
    inputs = [rf"\input{{{x.name}}}" + r"\clearpage" * (k % 3 == 2) for k, x in enumerate(tables)]
    return "\n".join([*opening, *inputs, *drawn, r"\end{document}"]) + "\n"
