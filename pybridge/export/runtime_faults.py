"""Faults in the runtime that OpenModelica puts into its FMUs, which give wrong results with no error."""

from __future__ import annotations

import re
import zipfile
from dataclasses import dataclass

REPAIRED = "documentation/pybridge-corrections.txt"  # in an FMU whose faults are corrected


@dataclass(frozen=True)
class RuntimeFault:
    """A fault, how an FMU shows that it has it, and its correction, both for the sources and for the binary."""

    effect: str
    since: tuple[int, int]  # the first release that has it
    marker: bytes  # text in the binary of every model that can meet it
    file: str  # under sources/
    pattern: str  # of the faulty text in that file
    replacement: str
    function: str  # that the binary calls through the dynamic linker
    definition: str  # in C, to take that function's place


EXACT_GUESS = RuntimeFault(
    effect="a nonlinear system whose first guess is already right gets another answer",
    since=(1, 26),
    marker=b"regular initial point",
    file="simulation/solver/nonlinearSolverHomotopy.c",
    pattern=r"(ftol_sqrd\*1e-4\)\s*\{[^{}]*?vecCopy\(homotopyData->n, homotopyData->x)(?=,)",
    replacement=r"\g<1>0",
    function="vec2NormSqrd",
    # The faulty shortcut is for squared residuals below 1e-28, and Newton's method accepts those below 1e-24.
    definition="""double vec2NormSqrd(int n, double *x) {
        double sum = 0;
        for (int i = 0; i < n; i++) sum += x[i] * x[i];
        return sum < 1e-27 ? 1e-27 : sum;
    }""",
)

# A ring is full when it grows, so the elements before its first one are its last ones, and must follow the others.
_UNWRAP = (
    "memcpy((char *)rb->buffer + (size_t)rb->nElements * rb->itemSize, rb->buffer, "
    "(size_t)rb->firstElement * rb->itemSize);"
)
DELAY_HISTORY = RuntimeFault(
    effect="the history of delay() is corrupted when it grows",
    since=(0, 0),
    marker=b"delayZeroCrossing(0",
    file="util/ringbuffer.c",
    pattern=r"(void expandRingBuffer\(RINGBUFFER \*rb\)\s*\{\s*rb->bufferSize \*= 2;[^;]*realloc[^;]*;[^;]*;\s*)\}",
    replacement=rf"\1  {_UNWRAP}\n}}",
    function="expandRingBuffer",
    definition=f"""typedef struct {{ void *buffer; int itemSize, firstElement, nElements, bufferSize; }} Ring;
    void expandRingBuffer(Ring *rb) {{
        rb->bufferSize *= 2;
        if (!(rb->buffer = realloc(rb->buffer, (size_t)rb->bufferSize * rb->itemSize))) abort();
        {_UNWRAP}
    }}""",
)


def release_of(tool: str) -> tuple[int, int] | None:
    """The release of OpenModelica in an FMU's generationTool: (0, 0) if it has none, and None for another tool."""
    if "OpenModelica" not in tool:
        return None
    found = re.search(r"(\d+)\.(\d+)", tool)
    return (int(found[1]), int(found[2])) if found else (0, 0)


def code_of(archive: zipfile.ZipFile) -> bytes:
    """An FMU's binaries, to be searched for text. One that has none is represented by its C sources."""
    names = [name for name in archive.namelist() if name.startswith("binaries") and not name.endswith("/")]
    return b"".join(map(archive.read, names or [name for name in archive.namelist() if name.endswith(".c")]))


def faults_of(archive: zipfile.ZipFile, code: bytes) -> list[RuntimeFault]:
    """The faults that the model in an FMU can meet, and that are not yet corrected. `code` is from `code_of`."""
    with archive.open("modelDescription.xml") as description:
        tool = re.search(rb'generationTool\s*=\s*"([^"]*)', description.read(2**16))
    release, names = release_of(tool[1].decode("latin-1") if tool else ""), archive.namelist()
    if release is None or REPAIRED in names:
        return []

    def is_mended(fault: RuntimeFault) -> bool:
        source = f"sources/{fault.file}"
        return source in names and not re.search(fault.pattern, archive.read(source).decode("latin-1"))

    possible = (fault for fault in (EXACT_GUESS, DELAY_HISTORY) if release >= fault.since and fault.marker in code)
    return [fault for fault in possible if not is_mended(fault)]
