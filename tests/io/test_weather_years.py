import numpy as np
import pvlib
import pytest
from pytest import approx

import chargebench as cb
from reference import DAY, GREENSBORO, HOUR, YEAR, weather


@pytest.fixture(scope="module")
def lines():
    return GREENSBORO.read_text().splitlines()


def test_a_row_holds_for_the_hour_that_ends_at_its_label(lines):
    header = lines[1].split(",")
    for row in (11, 4000, 8759):
        cells = dict(zip(header, lines[2 + row].split(","), strict=True))
        assert cells["Time (HH:MM)"] == f"{row % 24 + 1:02}:00"
        times = [row * HOUR, (row + 1) * HOUR - 1, row * HOUR + YEAR]
        assert weather().irradiance.at(times) == approx(float(cells["GHI (W/m^2)"]))
        assert weather().temp_air.at(times) == approx(float(cells["Dry-bulb (C)"]))


def test_the_light_is_centred_on_solar_noon():
    # Greensboro lies 4.95° west of its time zone's meridian.
    for light in (weather().irradiance, cb.read_weather(GREENSBORO, tilt=35).irradiance):
        centre = np.average((light.time + HOUR / 2) % DAY, weights=light.values) / HOUR
        assert centre == approx(12 + 4.95 / 15, abs=0.1)


def test_a_tilted_panel_agrees_with_pvlib_at_the_middle_of_each_hour():
    rows, site = pvlib.iotools.read_tmy3(GREENSBORO, coerce_year=1990, map_variables=True)
    rows.index -= np.timedelta64(30, "m")
    sun = pvlib.solarposition.get_solarposition(rows.index, site["latitude"], site["longitude"])
    extra = pvlib.irradiance.get_extra_radiation(rows.index.day_of_year.to_numpy())
    peer = pvlib.irradiance.get_total_irradiance(
        60, 120, sun.apparent_zenith, sun.azimuth, rows.dni, rows.ghi, rows.dhi, extra, albedo=0.2, model="haydavies"
    )["poa_global"]
    is_high = (sun.apparent_elevation > 10).to_numpy()
    assert cb.read_weather(GREENSBORO, 60, 120).irradiance.values[is_high] == approx(peer[is_high].to_numpy(), abs=1)


def test_a_cell_is_warmer_than_the_air_only_in_the_light():
    rise = weather().temp_cell.values - weather().temp_air.values
    assert ((rise > 0) == (weather().irradiance.values > 0)).all()
    assert 20 < rise.max() < 45


@pytest.mark.parametrize(
    ("edit", "encoding"),
    [
        (lambda text: text.replace("\n", "\r\n") + "\r\n", "utf-8-sig"),
        (lambda text: text.replace(",", ";").replace(".", ","), "utf-16"),
    ],
    ids=["Windows", "a European spreadsheet"],
)
def test_a_file_that_was_saved_again_reads_the_same(tmp_path, lines, edit, encoding):
    (tmp_path / "year.csv").write_text(edit("\n".join(lines)), encoding)
    assert cb.read_weather(tmp_path / "year.csv").temp_cell.values.tolist() == weather().temp_cell.values.tolist()


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda lines: [], "is empty"),
        (lambda lines: ["time,volts", "0,1"], "not a TMY3"),
        (lambda lines: lines[:100], "98 rows"),
        (lambda lines: [*lines[:2], lines[3], lines[2], *lines[4:]], "line 4: expected"),
        (lambda lines: [*lines[:2], lines[2].replace(",0,0,0,", ",0,0,-9900,", 1), *lines[3:]], "line 3: ghi"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, lines, edit, words):
    (tmp_path / "year.csv").write_text("\n".join(edit(lines)))
    with pytest.raises(cb.InputError, match=words):
        cb.read_weather(tmp_path / "year.csv")
