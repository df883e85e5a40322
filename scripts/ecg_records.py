"""Labelled ECG records for the fitting scripts, and altered copies that stand in for other patients."""

import csv
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import wfdb
from scipy import signal

from processing import dsp
from processing.model import Floats, Span
from processing.model.labels import FIBRILLATION

TOLERANCE_S = 0.15


@dataclass(frozen=True)
class Record:
    name: str
    values: Floats
    rate_hz: float
    beats_s: Floats
    pvcs_s: Floats
    episodes: list[Span]


def read_records(folder: Path) -> list[Record]:
    """WFDB records, each with a NAME.truth.csv of `time_s,label`: R, PVC, VF_start and VF_end."""
    records = []
    for header in sorted(folder.glob("*.hea")):
        source, times = wfdb.rdrecord(str(header.with_suffix(""))), defaultdict(list)
        with header.with_suffix(".truth.csv").open(newline="") as file:
            for row in csv.DictReader(file):
                times[row["label"]].append(float(row["time_s"]))
        column = next((index for index, name in enumerate(source.sig_name) if name.startswith("ECG")), 0)
        episodes = [
            Span(*ends, FIBRILLATION) for ends in zip(times["VF_start"], times["VF_end"], strict=True)
        ]
        values = source.p_signal[:, column].copy()
        records.append(
            Record(header.stem, values, source.fs, np.sort(times["R"]), np.sort(times["PVC"]), episodes)
        )
    if not records:
        raise SystemExit(f"there are no WFDB records in {folder}")
    return records


def stretched(record: Record, factor: float) -> Record:
    """Slower and wider by a factor."""
    episodes = [Span(span.start_s * factor, span.end_s * factor, span.label) for span in record.episodes]
    times = (record.beats_s * factor, record.pvcs_s * factor)
    return Record(record.name, record.values, record.rate_hz / factor, *times, episodes)


def turned(record: Record, degrees: float) -> Record:
    """Every frequency shifted in phase, which changes the waves' shapes as another lead would."""
    analytic = signal.hilbert(record.values - record.values.mean())
    return replace(record, values=(analytic * np.exp(1j * np.radians(degrees))).real)


def noisy(record: Record, seed: int, strength: float = 1.0) -> Record:
    """With a drifting gain, and bursts of muscle noise, electrode motion and wander."""
    random, count = np.random.default_rng(seed), len(record.values)
    around_beats = dsp.windows(record.values, np.rint(record.beats_s * record.rate_hz).astype(int), 30, 30)
    size = strength * np.median(np.ptp(around_beats, axis=1))

    def drift(step_s: float) -> Floats:
        knots = np.arange(0, count + step_s * record.rate_hz, step_s * record.rate_hz)
        return np.interp(np.arange(count), knots, random.standard_normal(len(knots)))

    values = (record.values - np.median(record.values)) * np.exp(0.2 * drift(15))
    for band_hz, level, step_s in (((15, 45), 0.1, 4), ((1, 12), 0.15, 2), ((0.2, 1), 0.3, 10)):
        sections = signal.butter(2, band_hz, "bandpass", fs=record.rate_hz, output="sos")
        noise = signal.sosfilt(sections, random.laplace(size=count) ** 3)
        values += size * level * noise / noise.std() * (drift(step_s) - 0.3).clip(0.05)
    return replace(record, values=values)


def is_near(times_s: Floats, marks_s: Floats) -> np.ndarray:
    return dsp.distance_to(marks_s, times_s) <= TOLERANCE_S
