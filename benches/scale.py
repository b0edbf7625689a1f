"""fsc and domains at ten times the usual size: time must grow about linearly, and memory keep to the plan."""

from collections.abc import Iterator

import domains
from harness import Bench, Row, main, speed_row

MEMORY_MEGABYTES = 256


def measure(bench: Bench) -> Iterator[Row]:
    """The long input is the same runs ten times over, so that it has the same substructures."""
    topology, runs = bench.gb3()
    seconds = []
    for copies in (1, 10):
        arguments = ["-s", topology, "-f", *runs * copies, "--select", "name CA", "--memory", f"{MEMORY_MEGABYTES}MB"]
        run = bench.run("fsc", arguments, ranks=2)
        seconds.append(run.seconds)
        allowed, peak = run.stated_fixed_megabytes() + MEMORY_MEGABYTES, run.peak_megabytes()
        work = f"fsc, {run.group['dynamic_size'].shape[1]:,} frames, {len(run.group['cluster']):,} sets: memory a rank"
        yield Row(work, f"{peak:.0f} MB", target=f"{allowed:.0f} MB", met=peak <= allowed)
    growth = seconds[1] / seconds[0]
    yield Row("fsc, ten times the frames", f"{seconds[1]:.3g} s", "", f"{growth:.3g}× the time", "12×", growth <= 12)
    alone = bench.run("fsc", arguments).seconds
    yield speed_row("fsc, ten times the frames: 2 ranks, whole command", seconds[1], "1 rank", alone, 1.8)
    yield from domains.scale(bench)


if __name__ == "__main__":
    main(measure)
