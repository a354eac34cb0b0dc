"""Tables as a booktabs file that compiles alone, and also when another document inputs it."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from factorbands._documents.parts import Table, code_point, one_line

# Widths in characters, with three for the space between columns.
_PORTRAIT, _LANDSCAPE, _GAP = 112, 168, 3
_WIDEST_COLUMN = 36
_ROWS_ON_A_PAGE = 36

# LaTeX sets \@nodocument to \relax at \begin{document}. Alone, a file needs no labels, which
# would make LaTeX ask for a second run.
_OPENING = r"""% Compile this file, or \input it in a document that loads booktabs and longtable.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\factorbandsend{}
\else
  \documentclass{article}
  \usepackage[a4paper,margin=15mm,ORIENTATION]{geometry}
  \usepackage{booktabs,longtable}
  \begin{document}
  \setcounter{table}{BEFORE}
  \renewcommand{\label}[1]{}
  \def\factorbandsend{\end{document}}
\fi
\begingroup\footnotesize\setlength{\tabcolsep}{4pt}\setlength{\LTcapwidth}{0.9\linewidth}"""
_CLOSING = "\\endgroup\n\\factorbandsend\n"

_MATH_LETTERS = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ≤≥±×√∞"
_MATH_NAMES = """alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho
sigma tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega
leq geq pm times surd infty"""
_MATH = dict(zip(_MATH_LETTERS, _MATH_NAMES.split(), strict=True))
_WORDS = {
    **{"\\": "textbackslash", "^": "textasciicircum", "~": "textasciitilde", "|": "textbar"},
    **{"<": "textless", ">": "textgreater", "–": "textendash", "—": "textemdash", "…": "dots"},
    **{"ß": "ss", "æ": "ae", "Æ": "AE", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L", "œ": "oe"},
}
_REPLACEMENTS = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    # After a row's \\, a bracket or a star would be read as its argument.
    **{character: f"{{{character}}}" for character in "[]*`"},
    **{character: f"$\\{name}$" for character, name in _MATH.items()},
    **{character: f"\\{name}{{}}" for character, name in _WORDS.items()},
    **{'"': r"\texttt{\char34}", "−": "$-$", "²": "$^2$", "†": r"$^\dagger$", "’": "'"},
}
_COMBINING_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENTS = dict(zip(_COMBINING_MARKS, "`'^~=u.\"rHvc", strict=True))


def latex(tables: Iterable[Table]) -> bytes:
    parts = [part for table in tables for part in _page_wide_parts(table)]
    wide = any(sum(_widths(part)) > _PORTRAIT for part in parts)
    opening = _OPENING.replace("ORIENTATION", "landscape" if wide else "portrait")
    opening = opening.replace("BEFORE", str(parts[0].number - 1))
    return "\n\n".join([opening, *map(_typeset, parts), _CLOSING]).encode("ascii")


def _longest(table: Table) -> list[int]:
    rows = [row for row in (table.header, *table.rows) if len(row) > 1]
    return [max(map(len, column)) for column in zip(*rows, strict=True)]


def _widths(table: Table) -> list[int]:
    return [min(length, _WIDEST_COLUMN) + _GAP for length in _longest(table)]


def _page_wide_parts(table: Table) -> Iterator[Table]:
    """Deal the columns of a wide table over several, each repeating the labels."""
    widths, labels = _widths(table), list(range(table.labels))
    if table.groups or sum(widths) <= _LANDSCAPE:
        yield table
        return
    parts = [labels.copy()]
    for column in range(table.labels, len(widths)):
        if parts[-1] != labels and sum(widths[i] for i in (*parts[-1], column)) > _LANDSCAPE:
            parts.append(labels.copy())
        parts[-1].append(column)
    for position, columns in enumerate(parts, start=1):
        yield replace(
            table,
            title=f"{table.title} (part {position} of {len(parts)})",
            label=table.label and table.label + f"-part{position}" * (position > 1),
            header=[table.header[i] for i in columns],
            rows=[row if len(row) == 1 else [row[i] for i in columns] for row in table.rows],
        )


def _typeset(table: Table) -> str:
    """A float if it fits on a page, since a longtable is aligned only by a second compilation."""
    longest = _longest(table)
    columns = "".join(
        "p{52mm}" if length > _WIDEST_COLUMN else "l" if position < table.labels else "r"
        for position, length in enumerate(longest)
    )
    caption, note = rf"\caption{{{latex_text(table.title)}}}", latex_text(table.note)
    if label := re.sub(r"[^A-Za-z0-9:._-]", "-", table.label):
        caption += rf"\label{{{label}}}"
    head = [r"\toprule", *_group_lines(table), _line(table.header), r"\midrule"]
    if len(table.rows) <= _ROWS_ON_A_PAGE and max(longest) <= _WIDEST_COLUMN:
        lines = [r"\begin{table}[!htbp]\centering\footnotesize", caption + r"\medskip"]
        lines += [rf"\begin{{tabular}}{{{columns}}}", *head, *_body(table), r"\bottomrule"]
        return "\n".join([*lines, rf"\end{{tabular}}\par\medskip {note}", r"\end{table}"])
    lines = [rf"\begin{{longtable}}{{{columns}}}", caption + r"\\"]
    lines += [*head, r"\endfirsthead", *head, r"\endhead", r"\bottomrule", r"\endfoot"]
    return "\n".join([*lines, *_body(table), r"\end{longtable}", rf"\noindent {note}\par"])


def _body(table: Table) -> Iterator[str]:
    width = len(table.header)
    for position, row in enumerate(table.rows):
        if len(row) > 1:
            yield _line(row)
            continue
        if position and len(table.rows[position - 1]) > 1:
            yield r"\addlinespace"
        yield rf"\multicolumn{{{width}}}{{l}}{{\textbf{{{latex_text(row[0])}}}}} \\*"


def _line(cells: Sequence[str]) -> str:
    return " & ".join(map(latex_text, cells)) + r" \\"


def _group_lines(table: Table) -> list[str]:
    cells, rules, last = [""] * table.labels, [], table.labels
    for name, span in table.groups:
        cells.append(rf"\multicolumn{{{span}}}{{c}}{{{latex_text(name)}}}")
        if name:
            rules.append(rf"\cmidrule(lr){{{last + 1}-{last + span}}}")
        last += span
    return [" & ".join(cells) + r" \\", "".join(rules)] if table.groups else []


def latex_text(text: str) -> str:
    """Any text as ASCII that pdflatex sets literally, with no package."""
    signed = re.sub(r"(?<![^\s=(])-(?=\d)", "−", unicodedata.normalize("NFC", one_line(text)))
    return re.sub(r"-(?=-)", "-{}", "".join(map(_character, signed)))


def _character(character: str) -> str:
    if character in _REPLACEMENTS:
        return _REPLACEMENTS[character]
    if character.isascii():
        return character
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"{{{code_point(character)}}}"
