"""Coupled domain dynamics on planted models. With --scale, the growth from 100,000 to 1,000,000 steps instead."""

import sys
from collections.abc import Iterator

from harness import Bench, Row, main
from planted import plant, sticky_table

SEEDS = range(5)
MEMORY_MEGABYTES = 64


def accuracy(bench: Bench, start: str, target_seconds: float) -> Iterator[Row]:
    runs, found = [], []
    for seed in SEEDS:
        planted = plant(seed)
        table = planted.save(bench.scratch / "planted.npy")
        runs.append(bench.run("domains", ["--series", table, "--init", start, "--seed", seed], threads=2))
        found.append(planted.recovery(runs[-1].group))
    work, slowest = f"Domains, {start} start, worst of {len(SEEDS)} planted models", max(run.seconds for run in runs)
    right = min(recovery.right_residues for recovery in found)
    error = max(recovery.transition_error for recovery in found)
    shortfall = 100 * max(recovery.decoded_by_truth - recovery.decoded for recovery in found)
    named = sum(recovery.switch == 2 for recovery in found)
    yield Row(
        f"{work}: time on 2 threads", f"{slowest:.3g} s", target=f"{target_seconds:g} s", met=slowest < target_seconds
    )
    yield Row(f"{work}: residues placed right", f"{right} of 58", target="56", met=right >= 56)
    yield Row(f"{work}: error of the transitions", f"{error:.3f}", target="0.03", met=error <= 0.03)
    yield Row(f"{work}: decoding behind the true model", f"{shortfall:.2f} points", target="1", met=shortfall <= 1)
    yield Row(f"Domains, {start} start: switches named", f"{named}", target=f"{len(SEEDS)}", met=named == len(SEEDS))


def choice(bench: Bench) -> Iterator[Row]:
    cases = {
        2: plant(0, 30_000, (38, 20), sticky_table(2)),
        4: plant(0, 30_000, (22, 16, 12, 8), sticky_table(4, switch=1)),
        0: plant(0, 30_000, hidden_states=False),
    }
    for domains, planted in cases.items():
        table = planted.save(bench.scratch / "planted.npy")
        run = bench.run("domains", ["--series", table, "--domains", "auto", "--models", 64], threads=2)
        chosen = int(run.group.attrs["domains"])
        yield Row(
            f"Domains, auto, {domains} planted",
            f"{run.seconds:.3g} s",
            "",
            f"{chosen}",
            f"{domains}",
            chosen == domains,
        )


def ranks(bench: Bench) -> Iterator[Row]:
    arguments = ["--series", plant(0).save(bench.scratch / "planted.npy"), "--init", "random"]
    yield from bench.second_rank("domains", arguments, repeats=2)[1]


def scale(bench: Bench) -> Iterator[Row]:
    """Time may grow at most about as the steps do, and memory must stay within what the plan states."""
    seconds = []
    for steps in (100_000, 1_000_000):
        table = plant(0, steps).save(bench.scratch / "planted.npy")
        arguments: list[object] = ["--series", table, "--memory", f"{MEMORY_MEGABYTES}MB"]
        run = bench.run("domains", arguments, threads=2)
        seconds.append(run.seconds)
        allowed, peak = run.stated_fixed_megabytes() + MEMORY_MEGABYTES, run.peak_megabytes()
        yield Row(
            f"Domains, {steps:,} steps: memory", f"{peak:.0f} MB", target=f"{allowed:.0f} MB", met=peak <= allowed
        )
    growth = seconds[1] / seconds[0]
    yield Row("Domains, ten times the steps", f"{seconds[1]:.3g} s", "", f"{growth:.3g}× the time", "12×", growth <= 12)


def measure(bench: Bench) -> Iterator[Row]:
    """Accuracy and time of both starts, the choice of the number of domains, and two ranks against one."""
    yield from accuracy(bench, "informed", 60)
    yield from accuracy(bench, "random", 600)
    yield from choice(bench)
    yield from ranks(bench)


if __name__ == "__main__":
    wants_scale = "--scale" in sys.argv
    sys.argv = [argument for argument in sys.argv if argument != "--scale"]
    main(scale if wants_scale else measure)
