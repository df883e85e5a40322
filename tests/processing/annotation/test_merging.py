from processing.agreement.conflicts import conflicts_of, decide
from processing.agreement.scope import counted
from processing.annotation.merging import fit, merge
from processing.model import Layer, Origin, Span
from processing.simulation.subject import simulate
from tests.raters import rater


def test_a_plain_list_shows_and_counts():
    source = Layer("list")
    source.add("AO", "", [1.0, 1.0, 900.0])
    source.add("R", "lead", [0.9])
    layer, warnings = fit(source, simulate(3)[0], "A")
    assert set(layer.tracks) == {("AO", "ACC_Z"), ("R", "ECG")}
    assert (layer.name, layer.spans) == ("A", [Span(0.9, 900, "reviewed")])
    assert counted(layer, "AO")["time_s"].tolist() == [1, 900]
    for cause in ("no channel 'lead'", "1 of 3 marks lie outside", "repeats"):
        assert cause in " ".join(warnings)


def test_merging_loses_and_repeats_nothing():
    layer = rater("A", (0, 3), AO=[1.0, 2.0])
    layer.add("AO", "ACC_Z", [4.02], origin=Origin.SUGGESTED)
    incoming = rater("A", (0.5, 6), [Span(5, 5, "comment", "", "odd")], AO=[1.000001, 2.03, 4.0, 5.0])
    incoming.add("AO", "ACC_Z", [0.2], origin=Origin.SUGGESTED)
    before = layer.copy()
    edit, summary = merge(layer, incoming)
    layer.apply(edit)
    assert layer.times("AO").tolist() == [1, 2, 4, 5]
    assert counted(layer, "AO")["time_s"].tolist() == [1, 4, 5]
    assert "suggestions replaced: 1" in summary
    assert not merge(layer, incoming).edit

    decided = layer.copy()
    (conflict,) = conflicts_of(layer)
    decided.apply(decide(decided, conflict, conflict.votes["file"]))
    assert counted(decided, "AO")["time_s"].tolist() == [1, 2.03, 4, 5]

    layer.apply(edit.inverse())
    assert (layer.spans, list(layer.marks())) == (before.spans, list(before.marks()))
