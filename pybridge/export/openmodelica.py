"""Export with OpenModelica's omc."""

from __future__ import annotations

import re
from pathlib import Path

from pybridge.errors import ExportError, InputError
from pybridge.export.job import WRAPPER, Job
from pybridge.export.tools import find_omc, last_lines, run_tool

_POSITION = re.compile(r"\[([^\[\]\n]+?):(\d+):\d+-\d+:\d+:\w+\]")


def export(job: Job, folder: Path) -> Path:
    """Build the FMU in the empty `folder`, whose path must be plain, and return its file."""
    entries = [source.write(folder).relative_to(folder).as_posix() for source in reversed(job.sources)]
    if job.fixed:
        entries.append(f"{WRAPPER}.mo")
        (folder / entries[-1]).write_text(job.wrapper, encoding="utf-8")
    (folder / "export.mos").write_text(_script(job, entries), encoding="utf-8")
    done = run_tool([find_omc() or "omc", "export.mos"], folder)
    fmu = folder / f"{job.identifier}.fmu"
    if done.returncode or not fmu.is_file():  # omc exits with 0 after most failures
        raise _explain(job, job.restore_paths(done.stdout, folder))
    return fmu


def _script(job: Job, entries: list[str]) -> str:
    """The script names no path of the user's: only the clean copies, relative to the working folder."""
    calls = [f'loadFile("{entry}")' for entry in entries]
    calls.append(
        f'buildModelFMU({WRAPPER if job.fixed else job.model}, version="2.0", fmuType="me_cs", '
        f'fileNamePrefix="{job.identifier}", platforms={{"static"}})'
    )
    return "".join(f"{call};\nprint(getErrorString());\n" for call in calls)


def _explain(job: Job, output: str) -> Exception:
    lines = [line for line in output.splitlines() if line.strip() not in ("", "true", "false", '""')]
    report = _POSITION.sub(r"\1:\2:", "\n".join(lines))
    if not re.search(r"Missing token|No viable alternative|Pars(e|er) error|Lexer|Syntax error", report):
        job.check_model_exists()
    unknown = re.search(r"Modified element (\S+) not found|class or component '?([\w.]+)'?\)? not found", report)
    if unknown and (name := unknown[1] or unknown[2]) in {part for key in job.fixed for part in key.split(".")}:
        return InputError(f"{job.model} has no parameter '{name}' to fix. Check its spelling in {job.place}.")
    return ExportError(f"{job.place}: OpenModelica could not export {job.model}.\n{last_lines(report, 30)}")
