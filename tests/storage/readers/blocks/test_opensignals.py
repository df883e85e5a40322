import json

import numpy as np
import pytest

from tests.reading import check_survives_damage, read


def device(model, sensors, position=0):
    is_small = model == "bitalino"
    labels = [f"{'A' if is_small else 'CH'}{number + 1}" for number in range(len(sensors))]
    return {
        "device": model,
        "position": position,
        "sampling rate": 100,
        "column": ["nSeq", "DI", *labels],
        "label": labels,
        "sensor": sensors,
        "resolution": [4, 1] + [10] * len(sensors) if is_small else [16] * len(sensors),
    }


def write(folder, devices, rows):
    lines = ["# OpenSignals Text File Format", f"# {json.dumps(dict(enumerate(devices)))}", "# EndOfHeader"]
    lines += ["".join(f"{value:g}\t" for value in row) for row in rows]
    (path := folder / "r.txt").write_text("\n".join(lines) + "\n")
    return path


@pytest.mark.parametrize("seed", range(10))
def test_counts_are_scaled_and_lost_rows_are_gaps(tmp_path, seed):
    rng = np.random.default_rng(seed)
    model, bits, period, span_mv = [("bitalino", 10, 16, 3), ("biosignalsplux", 16, 65536, 2.94406)][seed % 2]
    counts, kept = rng.integers(0, 2**bits, 200), np.array([True, *(rng.random(198) > 0.1), True])
    rows = [((65500 + row) % period, 0, counts[row]) for row in np.flatnonzero(kept)]
    recording, values = read(write(tmp_path, [device(model, ["ECG"])], rows))
    expected = np.where(kept, (counts / 2**bits - 0.5) * span_mv, np.nan)
    np.testing.assert_allclose(values["ECG"], expected, atol=1e-5)
    assert recording.channel("ECG").info.unit == "mV"


def test_several_devices_with_converted_values(tmp_path):
    devices = [device("biosignalsplux", ["XYZ"] * 3, 1), device("biosignalsplux", ["ECG", *["XYZ"] * 3])]
    rows = [(row / 100, 0, 0.25, 0.1, 9.7, 1.5, row, 0, 0.1, 0.2, 0.9) for row in range(20)]
    recording, values = read(write(tmp_path, devices, rows))
    found = [(str(item.info.role), item.info.unit) for item in recording.channels if item.info.unit]
    assert found == [("ecg", "mV"), *((f"acc_{axis}", "m/s^2") for axis in "xyz"), *[("other", "g")] * 3]
    assert values["ECG"].tolist() == [0.25] * 20


def test_a_header_that_does_not_fit_is_not_believed(tmp_path):
    recording, values = read(write(tmp_path, [device("bitalino", ["ECG"])], [(1, 500), (2, 501)]))
    assert values["column 2"].tolist() == [500, 501]
    assert "names 3 columns and the rows have 2" in recording.notes[0]


def test_damage(tmp_path):
    check_survives_damage(write(tmp_path, [device("bitalino", ["ECG"])], [(n, 0, 500) for n in range(16)]))
