"""The whole command as the grid and the simulated time grow, and its warm start."""

from __future__ import annotations

import statistics

from benchmarks.grids import ring, six_areas
from benchmarks.process import cost_of, cost_of_run

REPEATS = 7


def warm_start() -> None:
    cost_of_run(six_areas(compiler="embedded"), "--no-report")
    helping = statistics.median(cost_of("--help").seconds for _ in range(REPEATS))
    running = statistics.median(
        cost_of_run(six_areas(compiler="embedded"), "--no-report").seconds for _ in range(REPEATS)
    )
    print(f"Warm start: `--help` {helping:.2f} s, six areas with `--no-report` {running:.2f} s.\n")


def areas() -> None:
    print("| ring, 60 s | time | peak memory | with report and certificates |\n|---|---|---|---|")
    seconds = []
    for count in (1000, 10_000):
        scenario = ring(count, compiler="embedded")
        plain, reported = cost_of_run(scenario, "--no-report"), cost_of_run(scenario)
        seconds.append(plain.seconds)
        more = f"{reported.seconds:.1f} s, {reported.mebibytes:.0f} MiB"
        print(f"| {count:,} areas | {plain.seconds:.1f} s | {plain.mebibytes:.0f} MiB | {more} |")
    print(f"\nTen times the areas take {seconds[1] / seconds[0]:.1f} times as long.\n")


def duration() -> None:
    short, long = (
        cost_of_run(six_areas(stop=stop, record=0.01, compiler="embedded"), "--no-report") for stop in (1e3, 1e4)
    )
    print(f"Peak memory, every step recorded: {short.mebibytes:.0f} MiB for 1,000 s, {long.mebibytes:.0f} for 10,000.")


def main() -> None:
    warm_start()
    areas()
    duration()


if __name__ == "__main__":
    main()
