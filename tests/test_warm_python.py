"""The warm start that most tests of the command rely on must behave as a cold one."""

import pytest

from factorbands import __version__
from support import command_line


@pytest.mark.parametrize(
    ("arguments", "printed"),
    [
        (["--version"], __version__),
        (["nonsense"], "nonsense"),
        (["fit", "absent δ.csv"], "No such file"),
    ],
)
def test_warm_and_cold_starts_agree(arguments, printed, tmp_path):
    warm, cold = (command_line(*arguments, cwd=tmp_path, cold=cold) for cold in (False, True))
    assert printed in cold.stdout + cold.stderr  # Two starts that both crash would agree, too.
    assert warm.returncode == cold.returncode
    assert (warm.stdout, warm.stderr) == (cold.stdout, cold.stderr)
