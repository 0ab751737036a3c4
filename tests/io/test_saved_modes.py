"""A DataFrame's modes, limits and faults are saved as names, and equal both the names and the members."""

import io
import pickle
from functools import cache

import pandas as pd
import pytest

import chargebench as cb
from chargebench import Fault, Mode


@cache
def run():
    return cb.BQ25176M(r_iset=600, r_vset=27.4e3).simulate(5.0, cb.Battery(0.5, soc=0.1), duration=36000, dt=600)


ROUTES = {
    "as it comes": lambda frame: frame,
    "filtered": lambda frame: frame[frame["v_bat"] > 0].reset_index(),
    "joined": lambda frame: pd.concat([frame.iloc[:5], run().to_dataframe().iloc[5:]]),
    "in another frame": lambda frame: pd.DataFrame({name: frame[name] for name in ("mode", "limit", "fault")}),
    "pickled": lambda frame: pickle.loads(pickle.dumps(frame)),
    "without unused categories": lambda frame: frame.assign(mode=frame["mode"].cat.remove_unused_categories()),
}


@pytest.fixture(params=ROUTES)
def frame(request):
    return ROUTES[request.param](run().to_dataframe())


@pytest.mark.parametrize("kind", ["csv", "excel", "json", "parquet"])
def test_names_are_saved(frame, kind):
    if kind == "parquet":
        pytest.importorskip("pyarrow")
    file = io.StringIO() if kind == "json" else io.BytesIO()
    getattr(frame, f"to_{kind}")(file)
    file.seek(0)
    saved = getattr(pd, f"read_{kind}")(file, **({"convert_axes": False} if kind == "json" else {}))
    assert saved[["mode", "limit", "fault"]].iloc[-1].tolist() == ["DONE", "NONE", "none"]
    assert (saved["mode"] == "CHARGE").sum() == (run().mode == Mode.CHARGE).sum()


@pytest.mark.parametrize("label", ["CHARGE", Mode.CHARGE], ids=["name", "member"])
def test_a_name_and_a_member_select_the_same_rows(frame, label):
    modes, expected = frame["mode"], (run().mode == Mode.CHARGE).tolist()
    assert (modes == label).tolist() == modes.isin([label]).tolist() == (~(modes != label)).tolist() == expected
    assert [mode == label for mode in modes] == (modes.to_numpy() == label).tolist() == expected
    assert len(frame.query("mode == @label")) == modes.value_counts().loc[label] == sum(expected) > 0
    assert frame.groupby("mode", observed=True).size().loc[label] == sum(expected)
    assert (modes.map({label: 1}) == 1).tolist() == expected


def test_the_column_converts_to_names_and_to_numbers(frame):
    assert frame["mode"].astype(int).tolist() == run().mode.tolist()
    assert set(frame["mode"].astype(str)) == {Mode(number).name for number in run().mode}
    assert len(frame.groupby("mode", observed=True).get_group(Mode.CHARGE)) == (run().mode == Mode.CHARGE).sum()
    assert set(frame["mode"]) == set(map(Mode, run().mode))
    last = frame["mode"].iloc[-1]
    assert (Mode(last), last.name, f"{last}") == (Mode.DONE, "DONE", "DONE")


def test_a_fault_is_still_a_flag():
    charger = cb.BQ25176M(r_iset=600, r_vset=27.4e3)
    faults = charger.simulate(cb.Signal([0, 5], [5.0, 20.0]), 3.7, duration=10, dt=1).to_dataframe()["fault"]
    first, last = faults.iloc[0], faults.iloc[-1]
    assert (bool(first), bool(last), last & Fault.INPUT_OVERVOLTAGE) == (False, True, Fault.INPUT_OVERVOLTAGE)
    assert Fault.INPUT_OVERVOLTAGE in last
    assert Fault.HOT not in last
    assert (faults == 0).tolist() == (faults == "none").tolist() == (faults != "INPUT_OVERVOLTAGE").tolist()
