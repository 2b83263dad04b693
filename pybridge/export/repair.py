"""Correct the faults of OpenModelica's runtime in one of its FMUs.

Where the dynamic linker allows it, a small library of corrected functions is put in front of the FMU's own binary,
which needs no sources. Elsewhere the binary is built again from the FMU's corrected sources.
"""

from __future__ import annotations

import hashlib
import re
import struct
import sys
from collections.abc import Sequence
from pathlib import Path

from pybridge.errors import ExportError
from pybridge.export.c_compiler import binary_path, compile_library, compile_sources
from pybridge.export.runtime_faults import REPAIRED, RuntimeFault
from pybridge.folders import scratch_folder


def repair(folder: Path, identifier: str, faults: Sequence[RuntimeFault], *, rebuild: bool = False) -> None:
    """Correct these faults in an unpacked FMU. With `rebuild`, its binary is built from its sources in any case.

    Raises
    ------
    ExportError
        If the binary cannot be corrected.
    """
    sources = {fault: path for fault in faults if (path := folder / "sources" / fault.file).is_file()}
    for fault, path in sources.items():
        path.write_text(re.sub(fault.pattern, fault.replacement, path.read_text("latin-1")), "latin-1")
    binary = binary_path(folder, identifier)
    if not rebuild and binary.is_file() and {fault.function for fault in faults} <= _interposable(binary.read_bytes()):
        _interpose(binary, faults)
    elif len(sources) == len(faults):
        for flags in folder.glob("resources/*_flags.json"):
            flags.unlink()  # they ask for CVODE, which the sources lack
        compile_sources(folder)
    else:
        raise ExportError("It carries no sources to build it from. Export it again with its source code included.")
    (folder / REPAIRED).parent.mkdir(exist_ok=True)
    (folder / REPAIRED).write_text("".join(f"Corrected: {fault.effect}.\n" for fault in faults), encoding="utf-8")


def unrepaired(name: str, faults: Sequence[RuntimeFault], error: ExportError) -> str:
    """The message on an FMU that keeps its faults."""
    effects = ", and ".join(fault.effect for fault in faults)
    return f"{name} may give wrong results: in OpenModelica's runtime, {effects}. It could not be corrected. {error}"


def _interpose(binary: Path, faults: Sequence[RuntimeFault]) -> None:
    """Put a library in the binary's place that depends on it. The linker looks in that one first, for any function."""
    # Libraries of one name are loaded only once in a process, so the name is made from the content.
    original = binary.with_name(f"lib{hashlib.sha256(binary.read_bytes()).hexdigest()[:20]}.so")
    with scratch_folder() as scratch:
        (scratch / "empty.c").write_text("int empty;", encoding="ascii")
        compile_library([scratch / "empty.c"], scratch / original.name, options=[f"-Wl,-soname,{original.name}"])
        lines = ["#include <stdlib.h>", "#include <string.h>", *(fault.definition for fault in faults)]
        (scratch / "front.c").write_text("\n".join(lines), encoding="ascii")
        options = ["-O2", "-Wl,--no-as-needed", "-Wl,-rpath,$ORIGIN"]
        compile_library([scratch / "front.c", scratch / original.name], scratch / "front.so", options=options)
        front = (scratch / "front.so").read_bytes()
    binary.rename(original)
    binary.write_bytes(front)


def _interposable(library: bytes) -> set[str]:
    """The symbols that a 64-bit ELF library leaves to the dynamic linker: those of its relocations."""
    if sys.platform != "linux" or not library.startswith(b"\x7fELF\x02\x01"):
        return set()
    found, with_addends = set(), 4  # a type of section
    try:
        start, count = struct.unpack_from("<Q12xH", library, 0x28)
        sections = [struct.unpack_from("<4xI16xQQI", library, start + 64 * k) for k in range(count)]
        for _, offset, size, link in (section for section in sections if section[0] == with_addends):
            symbols, names = sections[link][1], sections[sections[link][3]][1]
            for (symbol,) in struct.iter_unpack("<12xI8x", library[offset : offset + size]):
                name = names + struct.unpack_from("<I", library, symbols + 24 * symbol)[0]
                found.add(library[name : library.index(0, name)].decode("latin-1"))
    except (struct.error, IndexError, ValueError):  # the loader will say what is wrong with it
        return set()
    return found
