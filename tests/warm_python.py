"""A Python that has already imported the third-party libraries, which is most of a command's time.

A server imports them once and forks for each request. The child is a real process with its own
folder, environment, streams and exit code, and it imports factorbands afresh.
"""

import atexit
import gc
import importlib
import json
import os
import runpy
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

LIBRARIES = """
    charset_normalizer hydra jinja2 joblib matplotlib.backends.backend_agg
    matplotlib.backends.backend_pdf matplotlib.backends.backend_svg matplotlib.figure
    matplotlib.style openpyxl pandas pyarrow.dataset pyarrow.parquet scipy.linalg scipy.optimize
    scipy.sparse.csgraph scipy.special tqdm
"""


class WarmPython:
    """Runs `python -m MODULE ...`, one command at a time. The server starts at the first."""

    def __init__(self, environment):
        self.environment = environment
        self.server = None
        atexit.register(self.stop)

    def run(self, module, arguments, cwd, timeout):
        if self.server is None:
            self.server = subprocess.Popen(
                [sys.executable, "-P", __file__],
                env=self.environment,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
            )
        with tempfile.TemporaryDirectory() as streams:
            request = [module, arguments, str(Path(cwd or ".").resolve()), streams, timeout]
            try:
                print(json.dumps(request), file=self.server.stdin, flush=True)
                code = int(self.server.stdout.readline())
            except BaseException:  # An answer left unread would go to the next request.
                self.stop()
                raise
            out, err = (Path(streams, name).read_text() for name in ("out", "err"))
        return subprocess.CompletedProcess([module, *arguments], code, out, err)

    def stop(self):
        server, self.server = self.server, None
        if server is not None:
            server.kill()
            server.communicate()


def load_libraries():
    for name in LIBRARIES.split():
        importlib.import_module(name)
    with suppress(ImportError):  # Numba sets itself up at its first compilation.
        importlib.import_module("numba").njit(lambda: 0)()
    gc.freeze()  # Otherwise each child's collector touches, and so copies, every page.


def serve():
    """Fork for each request, and return it in the child."""
    for line in sys.stdin:
        child = os.fork()
        if child == 0:
            return json.loads(line)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
    sys.exit()


def become(module, arguments, cwd, streams, timeout):
    signal.alarm(timeout)
    os.chdir(cwd)
    for number, path in enumerate([os.devnull, f"{streams}/out", f"{streams}/err"]):
        opened = os.open(path, os.O_RDWR | os.O_CREAT | os.O_APPEND)
        os.dup2(opened, number)
        os.close(opened)
    sys.path.insert(0, cwd)
    sys.argv[1:] = arguments
    runpy.run_module(module, run_name="__main__", alter_sys=True)


def main():
    status = 1

    @atexit.register  # First in, so last out: all that it skips is taking the libraries apart.
    def leave():
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)

    load_libraries()
    try:
        become(*serve())
        status = 0
    except SystemExit as stop:
        status = stop.code if isinstance(stop.code, int) else int(stop.code is not None)
        raise


if __name__ == "__main__":
    main()
