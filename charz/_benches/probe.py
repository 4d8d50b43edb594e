"""Asks ngspice for transistors' admittances, currents and noise at given bias points."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from charz._arrays import Floats, Integers
from charz._benches.deck import card_names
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
            (i, device.letter, cards[device.card], device.text, *(f"{volts:.9f}" for volts in row))
            for i, (device, row) in enumerate(zip(chosen, bias[batch].tolist(), strict=True))
        ]
        deck = render(
            "benches/probe.cir.j2",
            copies=copies,
            has_diodes=any(device.letter == "d" for device in chosen),
            cards=cards,
            scale=scale,
            temp=temp,
            with_noise=with_noise,
        )

        plots = simulator.run(deck, complete=lambda plots: len(plots) == 4)
        try:
            return _read(plots, [device.letter for device in chosen], with_noise)
        except KeyError as error:
            raise simulator.failure(f"a device model reports no {error}", deck) from error

    batches = np.array_split(np.arange(len(devices)), len(devices) // _BATCH + 1)
    rows = np.concatenate(simulator.map(run, batches)) if devices else np.empty((0, 23))
    matrices = _with_bulk(_with_bulk(rows[:, :18].reshape(-1, 2, 3, 3), axis=2), axis=3)
    current = _with_bulk(rows[:, 18:21], axis=1)
    return Probed(matrices[:, 0], matrices[:, 1], current, rows[:, 21], rows[:, 22])


def _with_bulk(values: Floats, axis: int) -> Floats:
    """The bulk takes what the other three terminals leave."""
    return np.concatenate([values, -values.sum(axis=axis, keepdims=True)], axis=axis)


def _read(plots: list[Plot], letters: list[str], with_noise: bool) -> Floats:
    count = len(letters)
    sources = [f"i(v{terminal}{i})" for i in range(count) for terminal in _TERMINALS]
    driven = [-plot.columns(sources).reshape(count, 3) for plot in plots[1:]]
    admittance = np.stack(driven, axis=2).reshape(count, 9)
    direct: Floats = np.zeros((count, 3))
    noise: Floats = np.zeros((count, 2))
    if with_noise:
        noisy = [i for i, letter in enumerate(letters) if letter != "c"]
        total, flicker = (
            plots[0].columns(noise_name(plots[0], f"{letters[i]}{i}", source) for i in noisy)[0]
            ** 2
            for source in ("", "1overf")
        )
        noise[noisy] = np.column_stack([np.maximum(total - flicker, 0), flicker])
    else:
        direct = -plots[0].columns(sources).reshape(count, 3)
    return np.hstack([admittance.real, admittance.imag / _OMEGA, direct, noise])


def noise_name(plot: Plot, element: str, source: str) -> str:
    """Models and ngspice versions differ in the separators."""
    for first, second in product("._", repeat=2):
        if (name := f"onoise{first}{element}{second}{source}".rstrip("._")) in plot:
            return name
    raise KeyError(f"noise of {element}")
