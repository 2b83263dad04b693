"""summary.json: everything about a run but its samples."""

from __future__ import annotations

import dataclasses
import json
import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from pybridge.results.info import Mark, RunInfo, Topology
from pybridge.results.recording import Recording
from pybridge.results.verdict import Verdict

FORMAT_VERSION = 1


def summary_of(results: Recording, *, with_metrics: bool = True) -> dict[str, Any]:
    """The content of summary.json, as plain data."""
    measured: dict[str, Any] = (
        {"metric_settings": results.metric_settings, "metrics": results.metrics} if with_metrics else {}
    )
    measured |= {"quality": results.quality} if with_metrics else {}
    head = {
        "format_version": FORMAT_VERSION,
        "name": results.info.name,
        "complete": results.complete,
        "reason": results.reason,
        "passed": results.passed,
        "samples": len(results.table),
        "last_time": results.time[-1] if len(results.table) else None,
        "checks": [vars(verdict) | {"measured": verdict.measured} for verdict in results.verdicts],
    }
    return plain(head | measured | vars(results.info))


def encode(summary: Mapping[str, Any]) -> bytes:
    text = json.dumps(summary, indent=1, ensure_ascii=False, allow_nan=False) + "\n"
    return text.encode("utf-8", errors="backslashreplace")  # a file name may hold a lone surrogate


def plain(value: Any) -> Any:
    """Data that strict JSON can hold: NaN and the infinities become null."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if dataclasses.is_dataclass(value):
        return plain(vars(value))
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)


def info_from(summary: Mapping[str, Any]) -> RunInfo:
    info = RunInfo(**_fields_of(RunInfo, summary))
    info.events = [Mark(**_fields_of(Mark, event)) for event in summary["events"]]
    info.topologies = [Topology(each["start"], [(a, b) for a, b in each["ties"]]) for each in summary["topologies"]]
    return info


def verdicts_from(summary: Mapping[str, Any]) -> list[Verdict]:
    def value(check: Mapping[str, Any]) -> float:
        if check["value"] is not None:
            return check["value"]
        word = check["measured"].split()[0]  # JSON has no NaN or infinity, so the text tells them apart
        return {"never": math.inf, "inf": math.inf, "-inf": -math.inf}.get(word, math.nan)

    return [Verdict(**_fields_of(Verdict, check | {"value": value(check)})) for check in summary["checks"]]


def _fields_of(kind: Any, data: Mapping[str, Any]) -> dict[str, Any]:
    """Keys that a later release added within this format version are passed over."""
    return {field.name: data[field.name] for field in dataclasses.fields(kind) if field.name in data}
