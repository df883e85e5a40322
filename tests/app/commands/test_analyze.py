import csv
import json
import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from app import batch
from app.cli import main
from storage.session import Session

ROOT = Path(__file__).parents[3]


def table(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def summary(stem):
    return json.loads(Path(f"out/{stem}.summary.json").read_text(), parse_constant=pytest.fail)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def test_an_input_gives_files_with_its_beats_and_stays_unchanged(write_record, simulated):
    record = write_record("rest")
    before = contents(".")
    assert main(["analyze", record, "--out", "out"]) == 0
    assert contents(".") == before
    assert set(contents("out")) == {
        "rest.marks.csv",
        "rest.spans.csv",
        "rest.beats.csv",
        "rest.findings.csv",
        "rest.trends.csv",
        "rest.summary.json",
    }
    found = np.array([float(row["time_s"]) for row in table("out/rest.marks.csv") if row["label"] == "AO"])
    truth = simulated[1].times("AO")
    assert all(np.abs(found - time_s).min() < 0.07 for time_s in truth[2:-2])
    assert summary("rest")["marks"]["AO"] == len(found)
    (site,) = summary("rest")["beats"]
    assert site["count"] == len(table("out/rest.beats.csv"))
    assert site["median"]["heart_rate_bpm"] == pytest.approx(60 / np.median(np.diff(truth)), rel=0.03)


def test_a_session_is_analysed_and_stays_unchanged(simulated, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Session.from_recording("rest.h5", simulated[0]).close()
    before = contents(".")
    assert main(["analyze", "rest.h5", "--out", "out"]) == 0
    assert contents(".") == before
    assert summary("rest")["marks"]["R"] == pytest.approx(len(simulated[1].times("R")), abs=1)


def test_flags_reach_the_analysis(write_record):
    flags = "--method interpolation --combination z --no-ecg --set published.band_hz=15,40 --role ECG=other"
    assert main(["analyze", write_record("rest"), "--out", "out", *flags.split()]) == 0
    settings = summary("rest")["settings"]
    assert (settings["method"], settings["combination"], settings["use_ecg"]) == ("interpolation", "z", False)
    assert settings["published"]["band_hz"] == [15, 40]
    assert "R" not in summary("rest")["marks"]


@pytest.mark.parametrize(
    ("change", "reason"),
    [(np.zeros_like, "flat"), (lambda values: values[:100], "at least"), (lambda v: v * np.nan, "gap")],
)
def test_an_empty_result_gives_its_reason(write_record, capsys, change, reason):
    assert main(["analyze", write_record("empty", change), "--out", "out"]) == 0
    assert table("out/empty.marks.csv") == []
    assert reason in capsys.readouterr().out
    assert reason in " ".join(summary("empty")["notes"])


def test_bad_inputs_get_a_line_each_and_do_not_stop_the_rest(write_record, capsys):
    bad = ["missing.hea", write_record("cut"), "photo.png", "text.h5", "alone.dat", "study"]
    os.truncate("cut.dat", 1000)
    for name in bad[2:5]:
        Path(name).write_text("not a recording")
    Path("study").mkdir()
    assert main(["analyze", *bad, write_record("good"), "--out", "out", "--jobs", "1"]) == 1
    lines = capsys.readouterr().err.splitlines()
    assert [line.count(name) for name, line in zip(bad, lines, strict=True)] == [1] * len(bad)
    assert not any("Error" in line for line in lines)
    assert {name.partition(".")[0] for name in contents("out")} == {"good"}


def test_inputs_with_one_stem_keep_their_own_results(write_record):
    inputs = [write_record(name) for name in ("a/rest", "b/Rest", "b/rest-2")]
    assert main(["analyze", *inputs, "a/rest.dat", "--out", "out", "--jobs", "1"]) == 0
    assert len(contents("out")) == 15
    sources = [Path(summary(stem)["source"]) for stem in ("rest", "Rest-3", "rest-2")]
    assert sources == [Path(name) for name in inputs]


def test_a_result_never_replaces_an_input(write_record):
    Path("rest.marks.csv").write_text("mine")
    main(["analyze", write_record("rest"), "rest.marks.csv", "--out", ".", "--jobs", "1"])
    assert Path("rest.marks.csv").read_text() == "mine"
    assert table("rest-2.marks.csv")


def test_an_output_folder_that_is_a_file_is_one_error(write_record, capsys):
    assert main(["analyze", write_record("rest"), "--out", "rest.dat"]) == 1
    assert capsys.readouterr().err == "precordia: cannot make the folder rest.dat: a file has that name\n"


def test_several_processes_give_the_results_of_one(write_record):
    inputs = [write_record("a"), "missing.hea", write_record("b", np.negative)]
    assert main(["analyze", *inputs, "--out", "one", "--jobs", "1"]) == 1
    command = [sys.executable, ROOT / "main.py", "analyze", *inputs, "--out", "two", "--jobs", "2"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (1, "precordia: missing.hea: there is no such file\n")
    assert contents("one") == contents("two")


def test_a_process_that_dies_fails_only_its_own_input(tmp_path, monkeypatch):
    # The work must be importable by a new process.
    (tmp_path / "fragile_work.py").write_text(
        "import os\nfrom app.batch import Outcome\n"
        "def work(job): return os._exit(1) if job.stem == 'fatal' else Outcome(job, {})"
    )
    monkeypatch.syspath_prepend(tmp_path)
    jobs = [batch.Job(Path(stem), stem) for stem in ("fatal", "fine")]
    fatal, fine = batch.in_processes(import_module("fragile_work").work, jobs, 2)
    assert fatal.error.startswith("fatal: its process ended")
    assert fine == batch.Outcome(jobs[1], {})
