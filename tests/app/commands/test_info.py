import json

import numpy as np

from app.cli import main


def test_info_lists_channels_and_gaps(write_record, simulated, capsys):
    rate_hz = int(simulated[0].channel("ECG").rate_hz)

    def lose_a_second(values):
        values[2 * rate_hz : 3 * rate_hz, 0] = np.nan
        return values

    record = write_record("rest", lose_a_second)
    assert main(["info", record, "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    ecg = {"name": "ECG", "unit": "mV", "role": "ecg", "rate_hz": rate_hz, "samples": 20 * rate_hz}
    assert facts["channels"][0] == ecg
    assert facts["gaps"] == [{"channel": "ECG", "start_s": 2, "end_s": 3}]
    assert main(["info", record]) == 0
    assert ["ECG", "2", "3"] in [line.split() for line in capsys.readouterr().out.splitlines()]


def test_an_unknown_channel_is_answered_with_the_known_ones(write_record, capsys):
    assert main(["info", write_record("rest"), "--role", "CH1=ecg"]) == 1
    assert "rest.hea: there is no channel 'CH1'; the channels are ECG, " in capsys.readouterr().err
