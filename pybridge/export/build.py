"""One call from a model's name to its FMU, through the cache."""

from __future__ import annotations

import functools
import hashlib
import os
import platform
import shutil
import sys
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from pybridge.errors import ExportError, InputError, suggest
from pybridge.export.job import Job, make_job
from pybridge.export.tools import file_identity, find_c_compiler, find_omc, package_identity
from pybridge.folders import cache_folder, scratch_folder, writable_folder

COMPILERS = ("auto", "openmodelica", "embedded")


@dataclass(frozen=True)
class BuiltFmu:
    """An FMI 2.0 FMU for Model Exchange and Co-Simulation."""

    path: Path
    model: str  # the full class name
    compiler: str  # the one that made it: "openmodelica" or "embedded"
    cached: bool  # nothing had to be compiled


def build_fmu(
    model: str,
    *,
    source: Path | None = None,
    compiler: str = "auto",
    out: Path | None = None,
    fixed: Mapping[str, float | int | bool] | None = None,
) -> BuiltFmu:
    """Export a Modelica model, or find its FMU in the cache.

    Parameters
    ----------
    model
        A short name from `LIBRARY_MODELS`, or a full class name.
    source
        A .mo file or a package folder of your own. It may use the GridFrequency library.
    compiler
        "openmodelica", "embedded", or "auto" for OpenModelica where it is installed.
    out
        A folder to copy the FMU into, as NAME.fmu: the short name, or the last part of the class name.
    fixed
        Parameter values to compile in, for parameters that shape the equations. They cannot be set afterwards.

    Raises
    ------
    InputError
        If the model, a file or an argument is wrong.
    ExportError
        If a tool is missing, or the model does not compile.
    """
    compiler = _choose(compiler)
    job = make_job(model, Path(source) if source else None, fixed or {})
    destination = writable_folder(Path(out)) if out else None
    path = cache_folder("fmus") / _key(job, compiler) / f"{job.name}.fmu"
    cached = path.is_file() or not _export_once(job, compiler, path)
    if destination:
        path = _copy_atomically(path, destination / path.name)
    return BuiltFmu(path, job.model, compiler, cached)


def _choose(compiler: str) -> str:
    if compiler not in COMPILERS:
        raise InputError(f"Unknown compiler '{compiler}'. {suggest(compiler, COMPILERS)}")
    if compiler != "embedded" and find_omc():
        return "openmodelica"
    if compiler == "openmodelica":
        raise ExportError(
            "OpenModelica's omc is neither on PATH nor under OPENMODELICAHOME. "
            "Install OpenModelica, or choose the compiler 'embedded'."
        )
    return "embedded"


def _key(job: Job, compiler: str) -> str:
    """A digest of everything that the FMU depends on."""
    if compiler == "embedded":
        program, *options = find_c_compiler()
        packages = ["rumoca", "casadi", "fmpy", *(["ziglang"] if "ziglang" in options else [])]
        tools = [file_identity(program), *options, *map(package_identity, packages)]
    else:
        tools = [file_identity(find_omc() or "")]
    parts = [compiler, sys.platform, platform.machine(), _own_code(), *tools, job.name, job.wrapper]
    parts += [part for file in job.files for part in (file.name, file.text)]
    return hashlib.sha256("\0".join(parts).encode("utf-8", "surrogatepass")).hexdigest()[:32]


@functools.cache
def _own_code() -> str:
    files = sorted(path for path in Path(__file__).parent.rglob("*") if path.suffix in (".py", ".c", ".h"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


def _export_once(job: Job, compiler: str, path: Path) -> bool:
    """Export to `path`, unless another process does so first. True if this one did."""
    from filelock import FileLock

    with FileLock(path.parent.with_suffix(".lock")):
        if path.is_file():
            return False
        if compiler == "embedded":
            from pybridge.export.embedded import export
        else:
            from pybridge.export.openmodelica import export
        with scratch_folder() as folder:
            fmu = export(job, folder)
            _copy_atomically(fmu, writable_folder(path.parent) / path.name)
    return True


def _copy_atomically(source: Path, target: Path) -> Path:
    """A reader of `target` sees the old file or the whole new one, even after a crash."""
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with source.open("rb") as reader, partial.open("wb") as writer:
            shutil.copyfileobj(reader, writer)
            writer.flush()
            os.fsync(writer.fileno())
        return partial.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}. Make room, or choose another folder.") from None
    finally:
        partial.unlink(missing_ok=True)
