"""Damaged copies of the peers' files may be read or refused, but never crash the program."""

import numpy as np
import pytest
import writers

ROUNDS = 30
EXTREMES = [b"\x7f\xff\xff\xff", b"\xff\xff\xff\x7f", b"\xff\xff\xff\xff", b"\0\0\0\0", b"99999999", b"nan", b"\n"]


def damaged(original, random):
    # Headers are where the sizes are, so places are drawn evenly on a logarithmic scale.
    at, word = int(len(original) ** random.random()) & ~3, EXTREMES[random.integers(len(EXTREMES))]
    rests = [b"", original[at + random.integers(1, 40) :], word + original[at:], word + original[at + len(word) :]]
    return original[:at] + rests[random.choice(4, p=[0.1, 0.1, 0.1, 0.7])]


@pytest.mark.parametrize(("name", "topology"), [*writers.FILES.items(), ("cdf5.nc", "parmed.prmtop")])
def test_a_damaged_file_is_read_or_refused(mdmine, written, tmp_path, name, topology):
    original, path = (written / name).read_bytes(), tmp_path / name
    arguments = ["-s", written / topology, "-f", path] if topology else ["-s", path]
    random, codes = np.random.default_rng(list(name.encode())), []
    for content in [original, *(damaged(original, random) for _ in range(ROUNDS))]:
        path.write_bytes(content)
        codes.append(mdmine.attempt("inspect", *arguments))
        assert codes[-1] in (0, 2), f"round {len(codes) - 1}: {mdmine.printed}"
    assert codes[0] == 0 and 2 in codes
