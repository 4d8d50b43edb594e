"""Writes the synthetic ECG: a Gaussian for each of the P, Q, R, S and T waves, and breathing."""

from pathlib import Path

import numpy as np

RATE, SECONDS = 360, 5
WAVES = [
    (-0.2, 0.025, 0.15),
    (-0.035, 0.01, -0.12),
    (0, 0.011, 1.3),
    (0.035, 0.01, -0.28),
    (0.26, 0.05, 0.33),
]

time = np.arange(RATE * SECONDS) / RATE
beats = 0.5 + 0.83 * np.arange(6) + 0.03 * np.sin(np.arange(6))
millivolts = 0.05 * np.sin(2 * np.pi * 0.25 * time)
for offset, width, height in WAVES:
    millivolts += height * np.exp(-(((time[:, None] - beats - offset) / width) ** 2) / 2).sum(
        axis=1
    )
path = Path(__file__).parents[1] / "templates" / "signals" / "ecg.csv"
header = "time (s),synthetic ECG (mV)"
np.savetxt(path, np.column_stack([time, millivolts]), "%.6f,%.4f", header=header, comments="")
