"""The share of this machine's AND-popcount peak that the kernels reach, alone and inside fsc."""

import subprocess
from collections.abc import Iterator
from math import ceil

from harness import ROOT, Bench, Row, main

# A shared host slows a core for seconds at a time, and a peak taken then would flatter every share.
TURNS = 5


def kernel_rates() -> dict[tuple[str, str], float]:
    command = ["cargo", "bench", "--quiet", "--locked", "--bench", "kernels"]
    lines = subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True).stdout.splitlines()
    return {(kernel, work): float(rate) for kernel, work, rate in map(str.split, lines)}


def edge_pairs_rate(bench: Bench) -> float:
    """This stage does a known number of operations; its time includes all its other work."""
    run = bench.run("fsc", bench.gb3_arguments())
    pairs, words = len(run.group["pairs"]), ceil(run.group["dynamic_size"].shape[1] / 64)
    return float(16 * pairs * (pairs - 1) / 2 * words / run.stage_seconds("edge pairs") / 1e9)


def measure(bench: Bench) -> Iterator[Row]:
    """Rates are billions of 64-bit AND-popcounts a second, on one thread."""
    turns = [(kernel_rates(), edge_pairs_rate(bench)) for _ in range(TURNS)]
    rates = {key: max(kernels[key] for kernels, _ in turns) for key in turns[0][0]}
    peak = max(rates.values())

    def row(work: str, rate: float) -> Row:
        return Row(work, f"{rate:.3g} G words/s", "", f"{rate / peak:.0%} of peak")

    for (kernel, work), rate in rates.items():
        yield row(f"Kernel {kernel}: {'in first-level cache' if work == 'peak' else 'rows of 45,201 frames'}", rate)
    yield row("fsc stage: edge pairs", max(stage for _, stage in turns))


if __name__ == "__main__":
    main(measure)
