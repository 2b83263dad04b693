"""Heavy FMUs on one core and on two, with results that must be identical."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np

import pybridge
from benchmarks.grids import six_areas
from pybridge.export import find_omc

# Slow ballast states, each with several sines in its derivative, make a step expensive and leave the grid as it is.
HEAVY = """
model Heavy
  extends GridFrequency.Areas.Thermal;
  Real ballast[{n}](each start=0, each fixed=true);
equation
  for i in 1:{n} loop
    der(ballast[i]) = 0.1*sin(i + sin(2*i + sin(3*i + sin(4*i + sin(5*i + sin(6*i + df + ballast[i]))))));
  end for;
end Heavy;
"""
BALLAST = {"embedded": 160, "openmodelica": 160}
STOP, REPEATS = 20.0, 3


def main() -> None:
    print("| compiler | one step of an area | one core | two cores | ratio |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for compiler in ["embedded", *["openmodelica"] * bool(find_omc())]:
            (source := Path(folder, "Heavy.mo")).write_text(HEAVY.format(n=BALLAST[compiler]), encoding="utf-8")
            seconds, tables = [], []
            for workers in (1, 2):
                scenario = six_areas(stop=STOP, compiler=compiler, workers=workers)
                scenario["area_defaults"] = {"source": source, "model": "Heavy"}
                scenario["events"] = [event for event in scenario["events"] if event["at"] < STOP]
                runs = [pybridge.run(scenario) for _ in range(REPEATS)]
                seconds.append(min(run.info.provenance["stepping_seconds"] for run in runs))
                tables.append(runs[0].to_dataframe())
            np.testing.assert_array_equal(*tables)
            one, two = seconds
            print(
                f"| {compiler} | {one / (6 * STOP / 0.01) * 1e6:.0f} µs | {one:.2f} s | {two:.2f} s | {one / two:.2f} |"
            )


if __name__ == "__main__":
    main()
