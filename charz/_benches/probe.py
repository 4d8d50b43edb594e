"""Asks ngspice for transistors' admittances, currents and noise at given bias points."""

import re
from dataclasses import dataclass

import numpy as np

from charz._arrays import Floats, Integers
from charz._benches.transient import card_names
from charz._netlist.circuit import Device
from charz._sim.raw import Plot
from charz._sim.simulator import Simulator
from charz._templates import render

# ngspice's time grows faster than the number of copies.
_BATCH = 150
_TERMINALS = "dgs"
_OMEGA = 2 * np.pi  # the probe runs at 1 Hz


@dataclass(frozen=True)
class Probed:
    """A row a bias point. Terminals are drain, gate, source, bulk; currents flow into them."""

    conductance: Floats
    capacitance: Floats
    current: Floats  # without noise only
    white: Floats  # with noise only: one-sided density of the drain current, A²/Hz
    flicker: Floats  # the same at 1 Hz


@dataclass(frozen=True)
class BiasPoints:
    """The few distinct biases that many transistors pass through."""

    transistor: Integers  # for each point, one transistor that is an example of it
    bias: Floats  # drain, gate and source against the bulk
    index: list[Integers]  # for each run: time, transistor -> point


def distinct_biases(kinds: Integers, runs: list[Floats], spacing: float) -> BiasPoints:
    """Group by a grid, then take each group's centre of mass: an idle device is then exact.

    Each run holds voltages by time, transistor and terminal.
    """
    volts = np.concatenate(runs)
    times, count, _ = volts.shape
    bias = (volts[..., :3] - volts[..., 3:]).reshape(-1, 3)
    cells = np.column_stack([np.tile(kinds, times), np.round(bias / spacing).astype(int)])
    cells -= cells.min(axis=0, initial=0)
    keys = np.ravel_multi_index(tuple(cells.T), tuple(cells.max(axis=0, initial=0) + 1))
    _, first, index, members = np.unique(
        keys, return_index=True, return_inverse=True, return_counts=True
    )
    centres = np.column_stack([np.bincount(index, column) / members for column in bias.T])
    by_run = np.split(index.reshape(times, count), np.cumsum([len(run) for run in runs])[:-1])
    return BiasPoints(first % max(count, 1), centres, by_run)


def probe(
    simulator: Simulator,
    devices: list[Device],
    bias: Floats,
    *,
    scale: float,
    temp: float,
    with_noise: bool,
) -> Probed:
    def run(batch: Integers) -> Floats:
        chosen = [devices[i] for i in batch]
        cards = card_names(chosen)
        copies = [
            (cards[device.card], device.text, *(f"{volts:.9f}" for volts in row))
            for device, row in zip(chosen, bias[batch].tolist(), strict=True)
        ]
        deck = render(
            "benches/probe.cir.j2",
            copies=copies,
            cards=cards,
            scale=scale,
            temp=temp,
            with_noise=with_noise,
        )

        def complete(plots: list[Plot]) -> bool:
            return len(plots) == 4 and bool(np.isfinite(_read(plots, len(batch), with_noise)).all())

        return _read(simulator.run(deck, complete), len(batch), with_noise)

    batches = np.array_split(np.arange(len(devices)), len(devices) // _BATCH + 1)
    rows = np.concatenate(simulator.map(run, batches)) if devices else np.empty((0, 23))
    matrices = _with_bulk(_with_bulk(rows[:, :18].reshape(-1, 2, 3, 3), axis=2), axis=3)
    current = _with_bulk(rows[:, 18:21], axis=1)
    return Probed(matrices[:, 0], matrices[:, 1], current, rows[:, 21], rows[:, 22])


def _with_bulk(values: Floats, axis: int) -> Floats:
    """The bulk takes what the other three terminals leave."""
    return np.concatenate([values, -values.sum(axis=axis, keepdims=True)], axis=axis)


def _read(plots: list[Plot], count: int, with_noise: bool) -> Floats:
    def currents(plot: Plot) -> np.ndarray[tuple[int, ...], np.dtype[np.complex128]]:
        return -np.array([[plot[f"i(v{t}{i})"][0] for t in _TERMINALS] for i in range(count)])

    admittance = np.stack([currents(plot) for plot in plots[1:]], axis=2).reshape(count, 9)
    direct, noise = np.zeros((count, 3)), np.zeros((count, 2))
    if with_noise:
        # Models and ngspice versions differ in the separator: onoise.m1.1overf, onoise_m1_1overf.
        named = {re.sub(r"[._]", ".", name): values[0] for name, values in plots[0].items()}
        total = np.array([named[f"onoise.m{i}"] for i in range(count)]) ** 2
        flicker = np.array([named[f"onoise.m{i}.1overf"] for i in range(count)]) ** 2
        noise = np.column_stack([np.maximum(total - flicker, 0), flicker])
    else:
        direct = currents(plots[0]).real
    return np.hstack([admittance.real, admittance.imag / _OMEGA, direct, noise])
