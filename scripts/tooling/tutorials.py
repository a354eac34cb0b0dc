"""Runs a tutorial as it is written. As a script, it brings their output and figures up to date.

A page's `python` and `sh` blocks run in order, in one folder and one Python. A `text` block shows
what the block before it prints, with a line of `...` wherever something is left out.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

DOCS = Path(__file__).resolve().parents[2] / "docs"
PAGES = sorted(DOCS.glob("tutorial-*.md"))
BLOCK = re.compile(r"^```(python|sh|text)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# A figure's title is the file that the tutorial makes, as in ![...](images/a.png "bands/a.png").
FIGURE = re.compile(r'\]\((images/\S+) "(\S+)"\)')


@dataclass(frozen=True)
class Output:
    shown: str
    printed: str

    def agrees(self) -> bool:
        lines = self.shown.splitlines()
        pattern = "".join("(.*\n)*" if line == "..." else re.escape(line + "\n") for line in lines)
        return re.fullmatch(pattern, self.printed) is not None


def run(page: Path, folder: Path) -> list[Output]:
    """Each `text` block of the page, beside what was really printed."""
    blocks = BLOCK.findall(page.read_text("utf-8"))
    steps = [
        {"python": code, "sh": f"__import__('subprocess').check_call(['sh', '-ec', {code!r}])"}
        for _, code in blocks
    ]
    script = "\nprint('\\f', end='')\n".join(
        step.get(language, "") for step, (language, _) in zip(steps, blocks, strict=True)
    )
    (folder / "tutorial.py").write_text(script, "utf-8")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [sys.executable, "-u", "tutorial.py"],
        cwd=folder,
        env={**os.environ, "PATH": path, "PYTHONUTF8": "1", "COLUMNS": "100"},
        capture_output=True,
        encoding="utf-8",
    )
    if done.returncode:
        raise RuntimeError(f"{page.name} failed:\n{done.stderr}")
    printed = re.sub(r" +\n", "\n", done.stdout).split("\f")
    return [
        Output(text, printed[number - 1].strip("\n") + "\n")
        for number, (language, text) in enumerate(blocks)
        if language == "text"
    ]


def update(page: Path) -> None:
    """Replace each output that has changed by the whole of the new one, and copy the figures."""
    text = page.read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder:
        outputs = iter(run(page, Path(folder)))
        for image, made in FIGURE.findall(text):
            shutil.copy(Path(folder, made), DOCS / image)

    def current(block: re.Match[str]) -> str:
        if block[1] != "text" or (output := next(outputs)).agrees():
            return block[0]
        return f"```text\n{output.printed}```"

    page.write_text(BLOCK.sub(current, text), "utf-8")


if __name__ == "__main__":
    for each in sys.argv[1:] or PAGES:
        update(Path(each))
