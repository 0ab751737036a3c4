"""The BQ25504's losses against SLUSAH0F's figures 1 to 7, and between and beyond them."""

import numpy as np
import pytest
from pytest import approx

import chargebench as cb
from bench import figure_points
from bq25504_bench import bare, limited, solar

POINTS = figure_points("bq25504_efficiency")


def efficiency(v_stor, v_in, i_in):
    """In per cent, with the meters of 7.6, and with MPPT off since TI measured between samples."""
    point = bare(v_ref=v_in).operating_point(limited(i_in, v_in + 0.1), v_stor)
    return 100 * point.v_bat * point.i_bat / (point.v_in * point.i_in)


def modelled(points):
    return efficiency(*(points[name].to_numpy() for name in ("v_stor", "v_in", "i_in")))


@pytest.mark.parametrize(
    ("where", "count", "most"),
    [
        ("figure in (3, 5) and i_in >= 1e-4 and 0.495 <= v_in < v_stor", 78, 1.2),
        ("fitted == 1 and i_in >= 1e-4 and v_in >= 0.495", 101, 1.2),
        ("fitted == 1 and i_in >= 1e-4 and v_in < 0.495", 39, 2.5),
        ("fitted == 1 and 1e-5 < i_in < 1e-4", 38, 3),
    ],
)
def test_the_rms_miss_in_points(where, count, most):
    points = POINTS.query(where)
    assert len(points) == count
    assert np.sqrt(np.mean((modelled(points) - points.efficiency) ** 2)) <= most


@pytest.mark.parametrize(("v_stor", "v_in"), [(1.8, 0.5), (3.0, 0.5), (3.0, 2.0), (5.5, 2.0)])
def test_at_10_microamperes_the_typical_chip_is_nearer_to_the_worse_of_two_figures(v_stor, v_in):
    both = POINTS[(POINTS.i_in == 1e-5) & (POINTS.v_stor == v_stor) & ((POINTS.v_in - v_in).abs() < 0.005)].efficiency
    assert len(both) == 2
    assert efficiency(v_stor, v_in, 1e-5) < both.mean()


def test_sampled_chips_span_the_figures_that_disagree():
    """Figures 4 and 1 show 64 % and 85 % for 10 µA at 2 V into 3 V."""
    point = bare(v_ref=2.0).sample(300, seed=1).operating_point(limited(1e-5, 2.1), 3.0)
    assert point.efficiency.min() < 0.64
    assert point.efficiency.max() > 0.78


def test_it_is_smooth_and_physical_over_the_whole_operating_range():
    v_stor, v_in = np.array([3.0, 4.2, 5.25])[:, None, None], np.linspace(0.3, 3, 28)[:, None]
    surface = efficiency(v_stor, v_in, np.geomspace(1e-4, 0.09, 31))
    assert 0 < surface.min() < surface.max() < 100
    assert (np.diff(surface, axis=1) > 0).all()
    # Over current, each curve has a single peak and no corner.
    assert (np.diff(np.sign(np.diff(surface, axis=2)), axis=2) <= 0).all()
    assert np.abs(np.diff(surface, 2, axis=2)).max() < 2


@pytest.mark.parametrize(
    ("source", "storage"),
    [(limited(1e-3), 3.0), (limited(1e-3), 1.0), (cb.Supply(4.0, 100), 2.5), (cb.Supply(4.0, 100), 3.2)],
    ids=["boost", "cold start", "input above VSTOR", "pull-down"],
)
def test_the_losses_by_part_add_up(source, storage):
    point = solar().operating_point(source, storage)
    assert min(point.losses.values()) >= 0
    assert sum(point.losses.values()) == approx(point.v_in * point.i_in - point.v_bat * point.i_bat, rel=1e-3)
