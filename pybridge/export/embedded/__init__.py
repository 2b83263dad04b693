"""The exporter that needs no OpenModelica.

rumoca flattens the model (`dae`), its expressions become CasADi's (`expressions`, `events`, `model`), the equations are
sorted and solved (`solve`, `system`) and printed as C (`ccode`, `header`) for the FMI wrapper in runtime/.
"""

from __future__ import annotations

import hashlib
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from pybridge.export.c_compiler import binary_path, compile_library
from pybridge.export.embedded.dae import flatten
from pybridge.export.embedded.description import describe
from pybridge.export.embedded.excerpt import excerpts
from pybridge.export.embedded.header import write_header
from pybridge.export.embedded.model import read_model
from pybridge.export.embedded.system import solve_model
from pybridge.export.job import Job

RUNTIME = Path(__file__).parent / "runtime"
LARGE = 3000  # lines of C, beyond which -O2 takes much longer and gains little
C_OPTIONS = ["-std=c99", "-fvisibility=hidden", "-fno-math-errno", "-ffp-contract=off", "-fno-tree-vectorize", "-g0"]


def export(job: Job, folder: Path) -> tuple[Path, list[str]]:
    """Build the FMU in the empty `folder`, and return its file and the warnings, of which this compiler has none."""
    job = replace(job, sources=(*job.sources, *excerpts(job)), libraries=())
    dae = flatten(job, folder)
    with _deep_recursion():
        system = solve_model(read_model(dae))
    header = write_header(system)
    guid = f"{{{uuid.UUID(bytes=hashlib.sha256(header.encode()).digest()[:16])}}}"

    root = folder / "fmu"
    sources = root / "sources"
    shutil.copytree(RUNTIME, sources, copy_function=shutil.copyfile)
    (sources / "model.h").write_text(f'#define GUID "{guid}"\n{header}', encoding="utf-8")
    (root / "modelDescription.xml").write_bytes(describe(system, job, guid))
    level = "-O1" if header.count("\n") > LARGE else "-O2"
    compile_library([sources / "fmu.c"], binary_path(root, job.identifier), options=[level, *C_OPTIONS])
    return Path(shutil.make_archive(str(folder / "archive"), "zip", root)), []


@contextmanager
def _deep_recursion() -> Iterator[None]:
    """A sum of a thousand terms is a tree a thousand deep."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, 20_000))
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)
