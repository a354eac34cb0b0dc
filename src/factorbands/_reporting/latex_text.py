"""Any text as ASCII that pdflatex sets literally, with no package."""

import re
import unicodedata

from factorbands._reporting.wording import code_point, one_line

_GREEK = {
    "αβγδεζηθ": "alpha beta gamma delta varepsilon zeta eta theta",
    "ικλμνξπρ": "iota kappa lambda mu nu xi pi rho",
    "στυφχψω": "sigma tau upsilon phi chi psi omega",
    "ΓΔΘΛΞΠΣΥΦΨΩ": "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega",
}
_MATH = {
    **{
        letter: name
        for letters, names in _GREEK.items()
        for letter, name in zip(letters, names.split(), strict=True)
    },
    **{"≤": "leq", "≥": "geq", "±": "pm", "×": "times", "√": "surd", "∞": "infty"},
}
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
    **{'"': r"\texttt{\char34}", "−": "$-$", "²": "$^2$", "’": "'"},
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def latex_text(text: str) -> str:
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
