"""Finding and running the outside tools: OpenModelica's omc and a C compiler."""

from __future__ import annotations

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from pybridge.errors import ExportError, MissingToolError

TIME_LIMIT = 1800  # s, for one run of a compiler
INSTALL_OMC = "Install OpenModelica, which `make tools` does in a clone of pybridge"
INSTALL_C = 'Install gcc or clang, or run `pip install "pybridge-grid[zig]"`, which brings one.'


def find_omc() -> Path | None:
    """OpenModelica's compiler: from PATH, OPENMODELICAHOME or this Python's own environment. None if there is none."""
    homes = filter(None, [os.environ.get("OPENMODELICAHOME"), sys.prefix])
    folders = [None, *(Path(home, "bin") for home in homes)]
    found = next(filter(None, (shutil.which("omc", path=folder) for folder in folders)), None)
    return Path(found).absolute() if found else None


def omc_home() -> Path | None:
    """The folder in which OpenModelica is installed, wherever a link to its omc may be."""
    return omc.resolve().parents[1] if (omc := find_omc()) else None


def require_omc(remedy: str = "") -> Path:
    if omc := find_omc():
        return omc
    raise MissingToolError(f"OpenModelica's omc is neither on PATH nor under OPENMODELICAHOME. {INSTALL_OMC}{remedy}.")


def find_c_compiler() -> tuple[str, ...]:
    """The command that compiles C: CC, else cc, gcc or clang, else the compiler in the `ziglang` package.

    Raises
    ------
    ExportError
        If there is none, or CC names a program that does not exist.
    """
    if chosen := os.environ.get("CC", "").strip():
        try:
            program, *options = [chosen] if shutil.which(chosen) else shlex.split(chosen, posix=os.name != "nt")
        except ValueError as error:
            raise ExportError(f"Cannot read the command in CC, '{chosen}': {error}. Correct CC or unset it.") from None
        if found := shutil.which(program):
            return (str(Path(found).absolute()), *options)
        raise ExportError(f"CC names the C compiler '{chosen}', which does not exist. Correct CC or unset it.")
    for name in ("cc", "gcc", "clang"):
        if found := shutil.which(name):
            return (str(Path(found).absolute()),)
    if importlib.util.find_spec("ziglang"):
        return (sys.executable, "-m", "ziglang", "cc")
    raise ExportError(f"No C compiler was found: CC is not set, and cc, gcc and clang are not on PATH. {INSTALL_C}")


def file_identity(path: str | Path) -> str:
    """Tells one version of a program from another without running it."""
    resolved = Path(path).resolve()
    status = resolved.stat()
    return f"{resolved} {status.st_size} {status.st_mtime_ns}"


def package_identity(name: str) -> str:
    """Tells one installation of a Python package from another without importing it."""
    spec = importlib.util.find_spec(name)
    return file_identity(spec.origin) if spec and spec.origin else f"no {name}"


def run_tool(
    command: Sequence[str | Path], folder: Path, variables: Mapping[str, str] | None = None
) -> subprocess.CompletedProcess[str]:
    """Run a tool in `folder`, with these environment variables changed. All its output ends up in `stdout`."""
    try:
        return subprocess.run(
            command,
            cwd=folder,
            env={**os.environ, **(variables or {})},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            timeout=TIME_LIMIT,
        )
    except subprocess.TimeoutExpired:
        raise ExportError(f"{command[0]} did not finish within {TIME_LIMIT} s. Try a smaller model.") from None
    except OSError as error:
        raise ExportError(f"Cannot run {command[0]}: {error.strerror}. Check its installation.") from None


def last_lines(output: str, count: int = 20) -> str:
    """The end of a tool's output, which is where it says what went wrong."""
    return "\n".join(output.strip().splitlines()[-count:])
