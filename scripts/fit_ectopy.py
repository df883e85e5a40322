"""Fits the PVC network, and prints its scores on records left out of the fit.

python -m scripts.fit_ectopy FOLDER [--write]
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import optimize, special

from processing.detector import Context
from processing.ecg import ectopy_weights
from processing.ecg.ectopy import EctopyDetector
from processing.ecg.ectopy_evidence import Evidence
from processing.ecg.r_peaks import RPeakDetector
from processing.model import Channel, ChannelInfo, Floats, Recording
from processing.settings import Settings
from scripts.ecg_records import Record, is_near, noisy, read_records, stretched, turned

UNITS = 6
DECAY = 3e-4
EITHER_WAY = ("larger", "smaller", "irregularity")
AGAINST = ("noise", "kin_share")
"""All other evidence may only speak for a PVC, so that the fit cannot learn one patient's quirks."""

Table = tuple[Floats, np.ndarray]
Network = tuple[Floats, Floats, Floats, float]


def table_of(record: Record, is_live: bool = False) -> Table:
    """The evidence on each detected beat, and whether it is a PVC."""
    channel = Channel(ChannelInfo("ECG", "mV", record.rate_hz), record.values)
    context = Context(Recording([channel]), Settings(), is_live)
    context.recent.extend(RPeakDetector(context, channel).advance(channel.end_s, True))
    context.recent.spans = record.episodes
    detector, parts = EctopyDetector(context, channel), []
    marks = context.recent.track("R")
    step_s = 0.25 if is_live else 300.0
    for until_s in [*np.arange(step_s, channel.end_s, step_s), channel.end_s + 1]:
        context.recent.tracks["R", "ECG"] = marks[: marks["time_s"].searchsorted(until_s - 1)]
        parts += detector.evidence(until_s, until_s > channel.end_s)
    times_s, evidence = map(np.concatenate, zip(*parts, strict=True))
    return evidence, is_near(times_s, record.pvcs_s)


def copies_of(record: Record, seed: int) -> list[Record]:
    sign = 1 if seed % 2 else -1
    return [
        record,
        noisy(record, seed),
        stretched(turned(record, 50 * sign), 0.8),
        noisy(stretched(turned(record, -70 * sign), 1.15), seed + 100, 0.5),
    ]


def sample(tables: list[Table]) -> tuple[Floats, np.ndarray, Floats]:
    """Evidence, truth and weight. Plain beats are thinned, and records rich in PVCs count for less."""
    parts = []
    for evidence, truth in tables:
        is_plain = ~truth & (evidence[:, Evidence._fields.index("mismatch")] < -2.8)
        weights = np.where(is_plain, 20.0 * (np.arange(len(truth)) % 20 == 0), 1.0)
        weights[truth] = min((150 / max(truth.sum(), 1)) ** 0.5, 2)
        parts.append((evidence[weights > 0], truth[weights > 0], weights[weights > 0]))
    return tuple(map(np.concatenate, zip(*parts, strict=True)))


def fit(tables: list[Table]) -> Network:
    evidence, truth, weights = sample(tables)
    mean, scale = evidence.mean(axis=0), evidence.std(axis=0)
    inputs = np.column_stack([(evidence - mean) / scale, np.ones(len(truth))]).astype(np.float32)
    weights = (weights / weights[truth].sum() / 4).astype(np.float32)

    def unpack(flat: Floats) -> tuple[Floats, Floats, float]:
        return flat[: -UNITS - 1].reshape(-1, UNITS), flat[-UNITS - 1 : -1], flat[-1]

    def loss(flat: Floats) -> tuple[float, Floats]:
        first, second, bias = unpack(flat.astype(np.float32))
        hidden = np.tanh(inputs @ first)
        odds = hidden @ second + bias
        errors = weights * (special.expit(odds) - truth)
        back = inputs.T @ (errors[:, None] * second * (1 - hidden * hidden))
        slope = np.concatenate([back.ravel(), errors @ hidden, [errors.sum()]])
        misfit = (weights * np.logaddexp(0, np.where(truth, -odds, odds))).sum(dtype=np.float64)
        return misfit + DECAY * (decays * flat) @ flat, slope + 2 * DECAY * decays * flat

    signs = [0 if name in EITHER_WAY else -1 if name in AGAINST else 1 for name in Evidence._fields]
    signs = np.concatenate([np.repeat([*signs, 0], UNITS), np.ones(UNITS), [0]])
    decays = np.concatenate([np.repeat([5.0] * len(mean) + [0.1], UNITS), np.ones(UNITS), [0]])
    start = np.random.default_rng(0).normal(0, 0.2, len(signs))
    bounds = optimize.Bounds(np.where(signs > 0, 0, -np.inf), np.where(signs < 0, 0, np.inf))
    start = np.where(signs, signs * np.abs(start), start)
    best = optimize.minimize(loss, start, jac=True, bounds=bounds, options={"maxiter": 120})
    first, second, bias = unpack(best.x)
    return first[:-1] / scale[:, None], first[-1] - (mean / scale) @ first[:-1], second, float(bias)


def counts(network: Network, table: Table, total: int) -> np.ndarray:
    """Found, missed and extra PVCs."""
    first, first_bias, second, bias = network
    said = np.tanh(table[0] @ first + first_bias) @ second + bias > 0
    found = min((said & table[1]).sum(), total)
    return np.array([found, total - found, said.sum() - found])


def summary(rows: list[np.ndarray]) -> str:
    found, missed, extra = np.sum(rows, axis=0)
    return f"F1 {200 * found / (2 * found + missed + extra):.1f}, {missed} missed, {extra} extra"


def write(network: Network) -> None:
    first, first_bias, second, bias = (np.round(part, 3).tolist() for part in network)
    rows = "".join(f"        {row},  # {name}\n" for row, name in zip(first, Evidence._fields, strict=True))
    Path(ectopy_weights.__file__).write_text(
        '"""The PVC network, as written by scripts/fit_ectopy.py; docs/ecg.md names the data."""\n\n'
        f"import numpy as np\n\nHIDDEN = np.array(\n    [\n{rows}    ]\n)\n"
        f"HIDDEN_BIAS = np.array({first_bias})\nOUTPUT = np.array({second})\nOUTPUT_BIAS = {bias}\n"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--write", action="store_true", help="replace the product's weights")
    options = parser.parse_args()
    records = read_records(options.folder)
    tables = [[table_of(copy) for copy in copies_of(record, seed)] for seed, record in enumerate(records)]
    if options.write:
        write(fit([table for copies in tables for table in copies]))
    scores: dict[str, list[np.ndarray]] = {"offline": [], "noisy": [], "live": []}
    for record, own in zip(records, tables, strict=True):
        network = fit([table for copies in tables if copies is not own for table in copies])
        for rows, table in zip(scores.values(), (*own[:2], table_of(record, is_live=True)), strict=True):
            rows.append(counts(network, table, len(record.pvcs_s)))
        print(record.name, "found, missed, extra:", *scores["offline"][-1], flush=True)
    for name, rows in scores.items():
        print(f"each record left out, {name}: {summary(rows)}")


if __name__ == "__main__":
    main()
