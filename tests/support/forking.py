"""Runs `python -m MODULE` in a fork of a process that has done its imports, which costs a tenth of a new interpreter.

The fork is a process like any other, with its own signals, files and exit status. It does not show what is imported
and when, nor what happens as Python exits: test those with `programs.PIXELSPAN`.
"""

import ctypes
import importlib
import multiprocessing
import os
import runpy
import subprocess
import sys
from functools import cache
from multiprocessing import forkserver
from pathlib import Path
from unittest.mock import patch

# Python, the C library and the kernel's loader read these only once, so a fork cannot be given others.
_READ_AT_START = ("PYTHON", "LANG", "LC_", "LD_", "TZ", "PIXELSPAN_KERNEL")
_FIRST_ENV = dict(os.environ)


def start_module(module, arguments, *, stdout, stderr, env=None, namespace=None):
    """A Popen, or a Fork where that can do the same. `stdout` and `stderr` are paths."""
    env, arguments = dict(os.environ if env is None else env), list(map(str, arguments))
    if not any(name.startswith(_READ_AT_START) for name, _ in env.items() ^ _FIRST_ENV.items()):
        return Fork(module, arguments, stdout, stderr, env, namespace)
    command = [*(namespace.prefix if namespace else ()), sys.executable, "-m", module, *arguments]
    with stdout.open("ab") as out, stderr.open("ab") as err:
        return subprocess.Popen(command, stdout=out, stderr=err, env=env)


@cache
def _context():
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["tests.support.preloaded"])
    paths = [str(Path(__file__).parents[2]), *filter(None, [_FIRST_ENV.get("PYTHONPATH")])]
    # As `pixelspan.__main__` sets them, which in a fork is too late.
    env = _FIRST_ENV | {"OPENBLAS_NUM_THREADS": "1", "PYDANTIC_DISABLE_PLUGINS": "1"}
    env["PYTHONPATH"] = os.pathsep.join(paths)
    with patch.dict(os.environ, env, clear=True):
        forkserver.ensure_running()
    return context


class Fork:
    """What the tests use of a Popen."""

    def __init__(self, module, arguments, stdout, stderr, env, namespace):
        self.args = [module, *arguments]
        for path in (stdout, stderr):
            path.touch()
        how = (module, arguments, stdout, stderr, env, namespace and namespace.pid)
        self._process = _context().Process(target=_run, args=how, daemon=True)
        self._process.start()
        self.pid = self._process.pid

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode

    def send_signal(self, number):
        if self.returncode is None:
            os.kill(self.pid, number)

    def kill(self):
        self._process.kill()


def _run(module, arguments, stdout, stderr, env, namespace_pid):
    for number, path in ((1, stdout), (2, stderr)):
        with path.open("ab") as file:
            os.dup2(file.fileno(), number)
    importlib.import_module("tests.support.preloaded")  # multiprocessing hides its failure, which only makes tests slow
    if namespace_pid:
        for kind in ("net",) if os.geteuid() == 0 else ("user", "net"):
            with Path(f"/proc/{namespace_pid}/ns/{kind}").open("rb") as file:
                if ctypes.CDLL(None, use_errno=True).setns(file.fileno(), 0):
                    raise OSError(ctypes.get_errno(), f"cannot enter the {kind} namespace")
    os.environ.clear()
    os.environ.update(env)
    sys.argv[1:] = arguments
    sys.orig_argv = [sys.executable, "-m", module, *arguments]
    runpy.run_module(module, run_name="__main__", alter_sys=True)
