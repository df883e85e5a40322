"""Find the beats in recordings and write them as tables.

Each input gives STEM.marks.csv, STEM.spans.csv, STEM.beats.csv and STEM.summary.json,
and STEM.findings.csv if the early warning has a reading.
STEM.trends.csv, STEM.intervals.csv and STEM.recoveries.csv are written when they have rows.
Inputs stay unchanged, and a bad one does not stop the rest.
"""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

from app.commands import options
from processing.errors import InputError
from processing.scg.methods import cannot_learn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", type=Path, metavar="INPUT", help="any readable recording")
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="the folder for the results")
    parser.add_argument(
        "--jobs",
        type=options.positive_count,
        default=_core_count(),
        metavar="N",
        help="how many inputs to analyse at once (default: one per core)",
    )
    parser.add_argument(
        "--learn-from",
        default="",
        metavar="LAYER_OR_CSV",
        help="follow the SCG marks that a rater placed: a layer of each input, a marks CSV or FILE.h5:LAYER",
    )
    options.add_settings_arguments(parser)
    options.add_read_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from app import batch
    from app.results import make_folder
    from app.sides import names_file

    settings, read_options = options.settings_from(args), options.read_options_from(args)
    jobs = [job._replace(learn_from=args.learn_from) for job in batch.plan(args.inputs, args.out)]
    if args.learn_from and (reason := cannot_learn(settings.method)):
        raise InputError(reason)
    if len(jobs) > 1 and names_file(args.learn_from):
        raise InputError(f"the marks in {args.learn_from} belong to one recording; name only that input")
    make_folder(args.out)
    status = 0
    for outcome in batch.analyze_all(jobs, args.out, settings, read_options, args.jobs):
        if outcome.summary is None:
            print(f"precordia: {outcome.error}", file=sys.stderr)
            status = 1
            continue
        print(f"{outcome.job.path}: {_findings(outcome.summary)} -> {args.out / outcome.job.stem}.*")
        for note in outcome.summary["notes"]:
            print(f"  {note}")
        sys.stdout.flush()
    return status


def _findings(summary: dict[str, Any]) -> str:
    if not summary["beats"]:
        return "no beats"
    site = max(summary["beats"], key=lambda site: site["count"])
    rate_bpm = site["median"]["heart_rate_bpm"]
    return f"{site['count']} beats" + (f", median {rate_bpm:.0f} bpm" if rate_bpm else "")


def _core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
