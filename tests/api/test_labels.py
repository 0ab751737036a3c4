"""A batch under the names of its arguments, in xarray and pandas."""

import inspect
import pickle
import sys

import numpy as np
import pytest
import xarray as xr
from pytest import approx

import chargebench as cb
from chargebench._results.sweep import _argument
from reference import cell, charger


@pytest.fixture(scope="module")
def grid():
    return charger([[600], [1200]]).simulate(5, cell([0.5, 1, 2]), duration=360, dt=60)


def run(device=None, source=5, storage=3.7, load=None, **options):
    return (device or charger()).simulate(source, storage, load, duration=10, dt=1, **options)


def test_dimensions_are_named_after_their_arguments(grid):
    data = grid.to_xarray()
    assert data.v_bat.dims == ("r_iset", "capacity_ah", "time")
    assert data.i_bat.sel(r_iset=1200, capacity_ah=2, time=60) == approx(300 / 1200)
    assert data.soc_final.sel(r_iset=600, capacity_ah=0.5) == approx(0.1 + 0.5 * 0.1 / 0.5, rel=1e-4)
    assert np.shares_memory(data.v_bat.values, grid.v_bat)


def test_units_and_flags_survive_netcdf(grid, tmp_path):
    grid.to_xarray().to_netcdf(tmp_path / "grid.nc", engine="scipy")
    data = xr.load_dataset(tmp_path / "grid.nc", engine="scipy")
    units = {"r_iset": "Ω", "capacity_ah": "Ah", "time": "s", "i_in": "A", "soc": "1", "uptime": "1", "energy_in": "J"}
    assert {name: data[name].units for name in units} == units
    assert all(value.units for value in data.values() if value.dtype.kind == "f")
    assert dict(zip(data.mode.flag_meanings.split(), data.mode.flag_values, strict=True))["DONE"] == cb.Mode.DONE


def test_a_run_without_samples_or_without_a_batch():
    data = run(load=[1e-3, 2e-3], temp_ambient=[[0], [25], [50]], record=()).to_xarray()
    assert dict(data.sizes) == {"temp_ambient": 3, "load": 2}
    assert data.energy_load.sel(load=2e-3, temp_ambient=0) == approx(3.7 * 2e-3 * 10)
    assert dict(run().to_xarray().sizes) == {"time": 11}


ROWS, COLUMNS = np.meshgrid([4.5, 5.0], [1.0, 2.0, 3.0], indexing="ij")
FET = cb.Mosfet([0.01, 0.02], 5e-9)
BUCK = {"r_sr": 0.08, "r1": 100e3, "r2": 100e3, "r3": 280e3, "r4": 100e3}


@pytest.mark.parametrize(
    ("inputs", "dims", "others"),
    [
        ({"source": cb.Supply(ROWS, COLUMNS)}, ["voltage", "resistance"], []),
        ({"source": cb.Supply(ROWS.ravel(), COLUMNS.ravel())}, ["batch_0"], ["voltage", "resistance"]),
        ({"source": ROWS + COLUMNS}, ["batch_0", "batch_1"], ["source"]),
        ({"source": cb.SolarPanel(7.2, [0.1, 0.2], 6, [0.09, 0.18])}, ["i_sc"], ["i_mp"]),
        ({"source": [[5]], "storage": [3, 4]}, ["source", "storage"], []),
        ({"source": cb.IVCurve([0, 4, 5], [0.1, 0.08, 0], [1, 2, 3])}, ["scale"], []),
        ({"storage": cell(soc=[0.1, 0.2])}, ["storage_soc"], []),
        ({"storage": cb.Battery(1, rc=[(0.1, [9, 99])], protector=([[2], [3]], 3.2))}, ["v_cut", "c_rc0"], []),
        (
            {"source": cb.Supply([[5], [6]]), "storage": cb.Capacitor(1, [1, 2])},
            ["source_voltage", "storage_voltage"],
            [],
        ),
        ({"load": [cb.PulsedLoad(0, 0.1, [0.1, 0.2], 1), [[0], [0.1]]]}, ["load1", "load0_duration"], []),
        ({"pins": {"bias": ["low", "normal", 1.0]}}, ["bias"], []),
        ({"device": charger(spec={"k_iset": [270, 330]})}, ["k_iset"], []),
        ({"device": cb.BQ24050(r_iset=1e3, ntc=cb.Thermistor(1e4, [3000, 4000]))}, ["beta"], []),
        ({"device": cb.BQ24650(**BUCK, high_fet=FET, low_fet=FET)}, ["high_fet_r_ds_on"], ["low_fet_r_ds_on"]),
        ({"initial": run(storage=[3, 4]).state}, ["batch_0"], []),
        ({"storage": []}, ["storage"], []),
    ],
)
def test_each_array_is_a_coordinate_and_a_column(inputs, dims, others):
    result = run(**inputs)
    data, frame = result.to_xarray(), result.summary.to_dataframe()
    assert data.uptime.dims == tuple(dims)
    named = {*others, *(dim for dim in dims if not dim.startswith("batch_"))}
    assert set(data.coords) - {"time"} == set(frame) - set(result.summary) == named
    for name in named:
        assert data[name].broadcast_like(data.uptime).values.ravel().tolist() == frame[name].tolist()


def test_a_summary_frame_pairs_arguments_with_their_outcomes():
    device = charger([[600], [1200]], spec={"k_iset": [270, 300, 330]})
    frame = pickle.loads(pickle.dumps(run(device).summary)).to_dataframe()
    assert list(frame)[:2] == ["r_iset", "k_iset"]
    assert frame.charge_ah.to_numpy() == approx((frame.k_iset / frame.r_iset * 10 / 3600).to_numpy(), rel=1e-3)


def test_a_later_change_to_an_array_changes_no_label():
    volts, pins = np.array([3.0, 4.0]), {"bias": ["low", "normal"]}
    result = run(storage=volts, pins=pins)
    volts[0], pins["bias"][0] = 0, "float"
    assert result.summary.to_dataframe().loc[0, ["storage", "bias"]].tolist() == [3.0, "low"]


def test_every_numeric_argument_has_a_unit():
    parts = [kind for base in (cb.Source, cb.Storage, cb.Load, cb.Device) for kind in base.__subclasses__()]
    parts += [cb.Enclosure, cb.Mosfet, cb.Thermistor, cb.SolarPanel.desoto, cb.SolarPanel.single_diode]
    names = {name for kind in parts for name in inspect.signature(kind).parameters}
    names -= {"chemistry", "ocv", "rc", "protector", "parameters", "voltages", "currents", "gate", "levels", "name"}
    names -= {"spec", "ntc", "high_fet", "low_fet", "pol", "ot_prog", "voc_samp", "rail"}
    assert [name for name in names if not _argument("", name, None).unit] == []


def test_a_missing_xarray_names_its_install(grid, monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ImportError, match="pip install xarray"):
        grid.to_xarray()
