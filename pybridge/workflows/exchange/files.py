"""Scenario files that are written beside the FMUs that they name."""

from __future__ import annotations

from typing import Any

import tomli_w

from pybridge.scenario.schema import FORMAT_VERSION


def scenario_text(sections: dict[str, Any]) -> str:
    """Unlike `Scenario.save`, this leaves relative paths as they are, so the folder can be moved."""
    return tomli_w.dumps({"format_version": FORMAT_VERSION, **{key: value for key, value in sections.items() if value}})
