"""The BQ25570 against measured boards, and against the efficiency in TI's figures."""

import numpy as np
import pytest
from pytest import approx

from measured_boards import boost_efficiency, buck_efficiency, duty_and_rate, solar_run, table


def rms(misses):
    return np.sqrt(np.mean(np.square(misses)))


def test_the_boost_efficiency_of_the_measured_board():
    points = table("board_efficiency").query("i_in >= 1e-4 and v_in >= 0.25")
    assert rms(boost_efficiency(points.v_stor, points.v_in, points.i_in) - points.efficiency) < 1.5


def test_the_buck_efficiency_of_figure_11():
    points = table("curves").query("figure == 11 and i_load >= 1e-5")
    assert rms(buck_efficiency(points.v_stor, points.i_load) - points.value) < 1.5


@pytest.mark.parametrize("measured", list(table("board_solar").itertuples()), ids=lambda row: f"{row.light_pc} %")
def test_a_whole_board_on_a_solar_cell(measured):
    """Nothing was fitted to these runs."""
    duty, rate = duty_and_rate(solar_run(measured.light_pc))
    assert duty == approx(100 * measured.vbat_ok_duty, abs=2)
    assert rate == approx(measured.rises_per_minute, rel=0.15)
