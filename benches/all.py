"""Every benchmark, in one table."""

from collections.abc import Iterator

import anca
import coherence
import diffmap
import domains
import fsc
import kernel_share
import reading
import scale
import stopping
import tica
from harness import Bench, Row, main


def measure(bench: Bench) -> Iterator[Row]:
    """Each module also runs by itself."""
    for module in (fsc, kernel_share, reading, domains, coherence, anca, tica, diffmap, scale, stopping):
        yield from module.measure(bench)


if __name__ == "__main__":
    main(measure)
