"""A Python that has already imported its modules, which is most of a command's time.

A server imports them once and forks for each request. The child is a real process with its own
folder, streams, process group and exit code. What a command imports by itself, and in what order,
shows only in a cold start.
"""

import atexit
import gc
import importlib
import json
import os
import pkgutil
import runpy
import select
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

LIBRARIES = """
    hydra._internal.core_plugins.basic_launcher hydra._internal.core_plugins.basic_sweeper
    hydra._internal.hydra matplotlib.backends.backend_pdf openpyxl pandas.io.formats.csvs
    pandas.io.formats.string pyarrow.acero pyarrow.dataset scipy.cluster.hierarchy scipy.optimize
    scipy.stats unittest.mock
"""


class Forked:
    """A child of the server, with the part of `subprocess.Popen` that the tests use."""

    def __init__(self, pid, folder):
        self.pid, self.folder, self.returncode = pid, folder, None

    def wait(self, timeout=240):
        deadline, status = time.monotonic() + timeout, self.folder / "status"
        while not status.exists():
            if time.monotonic() > deadline:
                self.kill()
                raise subprocess.TimeoutExpired(f"process {self.pid}", timeout)
            time.sleep(0.01)
        self.returncode = int(status.read_text())
        return self.returncode

    def communicate(self, timeout=240):
        self.wait(timeout)
        return tuple((self.folder / name).read_text() for name in ("out", "err"))

    def kill(self):
        if self.returncode is None and not (self.folder / "status").exists():
            with suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)


class WarmPython:
    """Starts `python -m MODULE ...`. The server starts at the first, and imports `more` too."""

    def __init__(self, environment, *more):
        self.environment, self.more = environment, more
        self.server, self.children = None, []
        atexit.register(self.stop)

    def start(self, module, arguments, cwd, *, imports_from_cwd=True, images=True):
        """Without `images`, figures are built but not drawn, so their files are empty."""
        if self.server is None:
            self.server = subprocess.Popen(
                [sys.executable, "-P", __file__, *self.more],
                env=self.environment,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
            )
        folder, cwd = Path(tempfile.mkdtemp()), str(Path(cwd or ".").resolve())
        request = [str(folder), module, [*map(str, arguments)], cwd, imports_from_cwd, images]
        try:
            print(json.dumps(request), file=self.server.stdin, flush=True)
            self.children.append(Forked(int(self.server.stdout.readline()), folder))
        except BaseException:  # An answer left unread would go to the next request.
            self.stop()
            raise
        return self.children[-1]

    def stop(self):
        server, self.server = self.server, None
        if server is not None:
            for child in self.children:
                child.kill()
            server.kill()
            server.communicate()
        while self.children:
            shutil.rmtree(self.children.pop().folder, ignore_errors=True)


def warm_up(more):
    package = importlib.import_module("factorbands")
    own = [found.name for found in pkgutil.walk_packages(package.__path__, "factorbands.")]
    for name in [*LIBRARIES.split(), *more, *own]:
        if not name.endswith((".__main__", ".kernels")):
            importlib.import_module(name)
    with suppress(ImportError):  # Numba sets itself up at its first compilation.
        importlib.import_module("numba").njit(lambda: 0)()
        importlib.import_module("factorbands._numerics.kernels")
    gc.freeze()  # Otherwise each child's collector touches, and so copies, every page.


def serve():
    """Fork for each request, and return it in the child."""
    folders = {}

    def note_exits():
        for pid, folder in list(folders.items()):
            ended, status = os.waitpid(pid, os.WNOHANG)
            if ended:
                del folders[pid]
                Path(folder, "written").write_text(str(os.waitstatus_to_exitcode(status)))
                Path(folder, "written").rename(Path(folder, "status"))

    while True:
        if not select.select([sys.stdin], [], [], 0.01 if folders else None)[0]:
            note_exits()
        elif not (line := sys.stdin.readline()):
            sys.exit()
        elif child := os.fork():
            folders[child] = json.loads(line)[0]
            print(child, flush=True)
        else:
            return json.loads(line)


def become(streams, module, arguments, cwd, imports_from_cwd, images):
    os.setsid()  # As a shell's job does, it leads a process group.
    # If the tests themselves run in the background, they inherit a deafness to Ctrl-C.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    os.chdir(cwd)
    for number, path in enumerate([os.devnull, f"{streams}/out", f"{streams}/err"]):
        opened = os.open(path, os.O_RDWR | os.O_CREAT | os.O_APPEND)
        os.dup2(opened, number)
        os.close(opened)
    if imports_from_cwd:
        sys.path.insert(0, cwd)
    if not images:
        importlib.import_module("matplotlib.figure").Figure.savefig = lambda *_, **__: None
    sys.argv[1:] = arguments
    runpy.run_module(module, run_name="__main__", alter_sys=True)


def main():
    status = 1

    @atexit.register  # First in, so last out: all that it skips is taking the libraries apart.
    def leave():
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)

    warm_up(sys.argv[1:])
    try:
        become(*serve())
        status = 0
    except SystemExit as stop:
        status = stop.code if isinstance(stop.code, int) else int(stop.code is not None)
        raise


if __name__ == "__main__":
    main()
