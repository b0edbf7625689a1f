"""fsc beside pyfim and scikit-learn, and as a whole."""

import multiprocessing
import resource
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import fim
import h5py
import numpy as np
from harness import Bench, Row, in_turns, main, speed_row, timed
from numpy.typing import NDArray
from sklearn.cluster import KMeans


def edge_sets(group: Any) -> list[tuple[int, ...]]:
    starts, edges = group["substructures/indptr"][:], group["substructures/edges"][:]
    return [tuple(edges[a:b].tolist()) for a, b in zip(starts, starts[1:], strict=False)]


def unpacked(rows: NDArray[np.uint8], group: Any) -> NDArray[np.uint8]:
    return np.unpackbits(rows, axis=1, count=int(group["input/run_lengths"][:].sum()), bitorder="little")


def mining(bench: Bench) -> Iterator[Row]:
    arguments = [*bench.gb3_arguments(), "--stride", 10, "--support", 0.15, "--centroids", 2]
    (run,) = in_turns(3, lambda: bench.run("fsc", arguments))
    transactions = [np.flatnonzero(frame).tolist() for frame in unpacked(run.group["edge_occurrence"][:], run.group).T]
    count = int(run.group.attrs["min_count"])
    seconds, found = timed(lambda: fim.fpgrowth(transactions, target="m", supp=-count, zmin=2))
    if sorted(tuple(sorted(edges)) for edges, _ in found) != edge_sets(run.group):
        raise SystemExit("pyfim found other substructures")
    work = f"fsc: mine every 10th frame at 15% ({len(found):,} sets), 1 thread"
    yield speed_row(work, run.stage_seconds("edge pairs", "search"), "pyfim", seconds, 300)


def peer_lloyd(results: Path) -> tuple[float, float, int, float]:
    """Seconds, megabytes, iterations, and the share of labels that equal mdmine's. Runs in a process of its own."""
    group = h5py.File(results)["fsc"]
    bits, sets = group["edge_occurrence"][:], edge_sets(group)
    vectors = np.empty((len(sets), group["dynamic_size"].shape[1]), dtype=np.float32)
    for vector, edges in zip(vectors, sets, strict=True):
        vector[:] = unpacked(np.bitwise_and.reduce(bits[list(edges)], keepdims=True), group)
    seeds = vectors[group["kmeans/seeds"][:]]
    seconds, peer = timed(lambda: KMeans(len(seeds), init=seeds, n_init=1, tol=0, copy_x=False).fit(vectors))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return seconds, megabytes, peer.n_iter_, float(np.mean(peer.labels_ == group["kmeans/labels"][:]))


def lloyd(bench: Bench) -> Iterator[Row]:
    run = bench.run("fsc", [*bench.gb3_arguments(), "--support", 0.14])
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        seconds, megabytes, iterations, agreement = pool.apply(peer_lloyd, (run.folder / "results.h5",))
    work = f"fsc: Lloyd, {len(run.group['cluster']):,} vectors, {run.group['kmeans'].attrs['iterations']} iterations"
    peer = f"scikit-learn ({iterations} iterations, {agreement:.1%} of labels equal)"
    # The seeding counts for mdmine, because its first iteration reuses that work. The peer is given the seeds.
    yield speed_row(f"{work}, 1 thread", run.stage_seconds("seeding", "lloyd"), peer, seconds, 50)
    ratio = megabytes / run.peak_megabytes()
    ours = f"{run.peak_megabytes():.0f} MB"
    yield Row(
        "fsc: peak memory of that run", ours, f"scikit-learn {megabytes:.0f} MB", f"{ratio:.3g}×", "10×", ratio >= 10
    )


def whole_runs(bench: Bench) -> Iterator[Row]:
    two, comparisons = bench.second_rank("fsc", bench.gb3_arguments(), repeats=5)
    found = f"{len(two.group['cluster']):,} sets, {two.peak_megabytes():.0f} MB a rank"
    is_met = two.seconds < 45 and two.peak_megabytes() < 1024
    yield Row("fsc: default run with report, 2 ranks", f"{two.seconds:.1f} s", "", found, "45 s, 1 GB", is_met)
    yield from comparisons
    cost = sum(float(stage["checkpoint_seconds"]) for stage in two.stages().values())
    share = cost / two.seconds
    yield Row("fsc: checkpoints in the default run", f"{cost:.2f} s", "", f"{share:.1%}", "3%", share < 0.03)
    if bench.data is not None:
        folder = bench.data / "trypsin"
        run = bench.run("fsc", ["-s", folder / "tryp_ben_protein.pdb", "-f", *sorted(folder.glob("*.xtc"))], ranks=2)
        yield Row("fsc: trypsin, 24,753 pairs, 2 ranks", f"{run.seconds:.1f} s", "", "", "60 s", run.seconds < 60)


def measure(bench: Bench) -> Iterator[Row]:
    """Takes about ten minutes, most of them the peers'."""
    yield from whole_runs(bench)
    yield from mining(bench)
    yield from lloyd(bench)


if __name__ == "__main__":
    main(measure)
