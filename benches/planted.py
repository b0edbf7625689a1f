"""Spins drawn from a known model of coupled domains, and how well a fit has recovered that model."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# The chance that each domain (column) is next in B, for each overall state from AAA to BBB. These are the
# figures published for BPTI at a lag of 100 ns, where domain 2 is the switch.
BPTI = (
    np.array(
        [
            [8.69, 6.32, 2.13, 32.29, 62.40, 94.64, 44.65, 92.71],
            [75.22, 13.24, 93.57, 96.04, 88.60, 86.93, 82.72, 85.68],
            [9.15, 98.46, 3.26, 93.89, 14.00, 99.33, 17.19, 99.41],
        ]
    ).T
    / 100
)


def state_bits(domains: int) -> Array:
    """For each overall state, the state of each domain."""
    return (np.arange(2**domains)[:, None] >> np.arange(domains)[::-1]) & 1


def sticky_table(domains: int, switch: int | None = None) -> Array:
    """Domains that keep their state for 10 to 20 steps. The others tend to follow `switch`, if there is one."""
    spins = 2 * state_bits(domains) - 1
    logits = spins * np.linspace(2.2, 2.9, domains) + 0.1
    if switch is not None:
        logits += 1.2 * spins[:, [switch]] * (np.arange(domains) != switch)
    return np.asarray(1 / (1 + np.exp(-logits)))


@dataclass
class Model:
    """Named and shaped like the datasets of `mdmine domains`."""

    assignment: Array
    transition: Array
    fields: Array
    couplings: Array

    def by_overall_state(self) -> tuple[Array, Array, Array]:
        """The transition matrix, and the fields and couplings in each overall state."""
        bits, residues = state_bits(self.transition.shape[1]), np.arange(len(self.assignment))
        matrix = np.where(bits[None], self.transition[:, None], 1 - self.transition[:, None]).prod(axis=2)
        own = bits[:, self.assignment] if bits.size else np.zeros((1, len(residues)), int)
        return matrix, self.fields[own, residues], self.couplings[own, residues]

    def sample(self, steps: int, random: np.random.Generator) -> tuple[Array, Array]:
        """The spins and the overall states."""
        matrix, fields, couplings = self.by_overall_state()
        limits, hidden = matrix.cumsum(axis=1)[:, :-1], np.full(steps, len(matrix) - 1)
        spins, present = np.ones((steps, len(self.assignment)), np.int8), np.ones(len(self.assignment))
        for first in range(1, steps, 10_000):
            noise = random.logistic(scale=0.5, size=(10_000, len(present)))
            for step, draw, kick in zip(range(first, steps), random.random(10_000), noise, strict=False):
                state = hidden[step] = limits[hidden[step - 1]].searchsorted(draw)
                spins[step] = present = np.sign(couplings[state].dot(present) + fields[state] + kick)
        return spins, hidden

    def smooth(self, spins: Array) -> tuple[float, Array]:
        """The log-likelihood and the posterior of one sequence, by the textbook recursions."""
        matrix, fields, couplings = self.by_overall_state()
        before, after = spins[:-1].astype(float), spins[1:].astype(float)
        margins = (2 * after * (field + before @ coupling.T) for field, coupling in zip(fields, couplings, strict=True))
        logs = np.array([-np.logaddexp(0, -margin).sum(axis=1) for margin in margins]).T
        emissions = np.exp(logs - logs.max(axis=1, keepdims=True))
        posterior, scales = np.full((len(spins), len(matrix)), 1 / len(matrix)), np.empty(len(emissions))
        for step, emission in enumerate(emissions):
            joint = posterior[step].dot(matrix) * emission
            scales[step] = joint.sum()
            posterior[step + 1] = joint / scales[step]
        future = np.ones(len(matrix))
        for step in reversed(range(len(emissions))):
            future = matrix.dot(emissions[step] * future) / scales[step]
            posterior[step] *= future
        return float(np.log(scales).sum() + logs.max(axis=1).sum()), posterior


def fitted(group: Any) -> Model:
    return Model(*(group[name][()] for name in ("assignment", "transition", "fields", "couplings")))


@dataclass
class Recovery:
    """Under the best relabelling of domains and states."""

    right_residues: int
    # The largest error of a transition chance, in the rows that hold over 4% of the frames.
    transition_error: float
    decoded: float
    decoded_by_truth: float
    # The planted domain that the fit calls its switch.
    switch: int | None


@dataclass
class Planted:
    model: Model
    spins: Array
    hidden: Array

    def save(self, path: Path) -> Path:
        """As a table for `--series`."""
        np.save(path, self.spins)
        return path

    def recovery(self, group: Any) -> Recovery:
        truth, fit = self.model, fitted(group)
        domains, bits = truth.transition.shape[1], state_bits(truth.transition.shape[1])
        orders = map(np.array, itertools.permutations(range(domains)))
        # The fit calls planted domain d `order[d]`, and has its states swapped where `swapped[d]`.
        order = max(orders, key=lambda order: (order[truth.assignment] == fit.assignment).sum())
        decoded = bits[group["posterior"][()].argmax(axis=1)][:, order]
        swapped = (decoded != bits[self.hidden]).mean(axis=0) > 0.5
        chances = fit.transition[(bits ^ swapped) @ (1 << (domains - 1 - order))][:, order]
        errors = np.abs(np.where(swapped, 1 - chances, chances) - truth.transition)
        switch = group.attrs["switch"]
        return Recovery(
            int((order[truth.assignment] == fit.assignment).sum()),
            float(errors[np.bincount(self.hidden, minlength=len(bits)) > 0.04 * len(self.hidden)].max()),
            float(((decoded ^ swapped) == bits[self.hidden]).all(axis=1).mean()),
            float((truth.smooth(self.spins)[1].argmax(axis=1) == self.hidden).mean()),
            None if switch < 0 else list(order).index(switch),
        )


def plant(
    seed: int,
    steps: int = 100_000,
    sizes: Sequence[int] = (20, 19, 19),
    transition: Array = BPTI,
    hidden_states: bool = True,
) -> Planted:
    """Six residues of each domain feel its state, and each residue feels itself and three partners."""
    random = np.random.default_rng(seed)

    def either_sign(low: float, high: float, count: int) -> Array:
        return np.asarray(random.uniform(low, high, count) * random.choice([-1, 1], count))

    assignment = random.permutation(np.repeat(np.arange(len(sizes)), sizes))
    fields = np.tile(random.normal(0, 0.2, len(assignment)), (2, 1))
    couplings = np.tile(np.diag(random.uniform(0.3, 0.8, len(assignment))), (2, 1, 1))
    for domain in range(len(sizes)):
        members = np.flatnonzero(assignment == domain)
        fields[:, random.choice(members, 6, replace=False)] += np.outer([-1, 1], either_sign(0.5, 0.9, 6))
        for residue in members:
            partners = random.choice(members[members != residue], 3, replace=False)
            couplings[:, residue, partners] = either_sign(0.1, 0.3, 3)
            couplings[1, residue, partners[random.random(3) < 0.3]] *= -1
    if not hidden_states:
        fields[1], couplings[1] = fields[0], couplings[0]
    model = Model(assignment, transition, fields, couplings)
    return Planted(model, *model.sample(steps, random))
