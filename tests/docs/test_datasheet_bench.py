"""What makes a notebook's figure count as reproduced."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from pytest import approx

pytestmark = pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")


@pytest.fixture
def datasheet():
    """The module, whose style for plots must not reach other tests."""
    with plt.rc_context():
        import datasheet

        yield datasheet
    plt.close("all")


@pytest.mark.parametrize(
    ("lacks", "tolerance", "state"),
    [("", {}, "unchecked"), ("", {"rel": 0.1}, "yes"), ("", {"rms": 0.1}, "yes"), ("A trace", {"rel": 0.1}, "in part")],
)
def test_a_figure_counts_only_with_a_tolerance(datasheet, monkeypatch, lacks, tolerance, state):
    shown = []
    monkeypatch.setattr(datasheet, "display", lambda _, metadata, raw: shown.append(metadata["score"]))
    sheet = datasheet.Datasheet("chip", "document")
    sheet.graph(1, "title", "x", "y", lacks=lacks)
    sheet.compare("Voltage", [1.05, 2], [1, 2], "V", "independent", **tolerance)
    sheet.score()
    assert shown[0]["figures"][0]["state"] == state


@pytest.mark.parametrize("tolerance", [{"rel": 0.04}, {"within": 0.04}, {"rms": 0.03}, {"rel": 0.1, "rms": 0.03}])
def test_a_comparison_beyond_its_tolerance_fails(datasheet, tolerance):
    with pytest.raises(AssertionError, match="Voltage"):
        datasheet.Datasheet("chip", "document").compare("Voltage", [1.05, 2], [1, 2], "V", "independent", **tolerance)


def test_the_distance_between_traces_sees_a_late_edge_and_a_pulse_that_either_lacks(datasheet):
    edge, flat = np.array([[0, 0], [5, 0], [5, 2], [10, 2]]), np.array([[0, 0], [10, 0]])
    assert datasheet.distance(edge + np.array([0.3, 0]), edge) == approx(0.3, abs=0.01)
    pulse = np.array([[0, 0], [5, 0], [5, 1], [5, 0], [10, 0]])
    assert [datasheet.distance(flat, pulse), datasheet.distance(pulse, flat)] == approx([1, 0], abs=0.01)
    assert datasheet.distance(pulse, flat, both_ways=True) == approx(1, abs=0.01)
