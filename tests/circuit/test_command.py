"""The command `chargebench`, and the report."""

import base64
import html
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import chargebench as cb
from chargebench._cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"
DESIGNS = [
    "BQ25176M i_charge=0.5 v_reg=4.2",
    "BQ25176M i_charge=0.1 v_reg=3.6",
    "bq24050 i_charge=0.5 ntc=NTC_103AT",
    "BQ24052 i_charge=0.2 series=E24",
    "BQ25308 i_charge=2 v_reg=4.2 temp_cold=0 temp_hot=45",
    "BQ24650 i_charge=2 v_reg=12.6 v_mpp=18",
    "BQ24650 i_charge=1 v_reg=13.6 v_mpp=17.5 term_en=false",
    "BQ25504 v_ov=4.2 v_uv=2.25 v_ok_fall=2.45 v_ok_rise=2.85 mpp_ratio=0.8",
    "BQ25504 v_ov=3.1",
    "BQ25570 v_ov=4.2 v_out=1.8 v_ok_fall=2.4 v_ok_rise=2.8",
]


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        return main([str(argument) for argument in arguments]), *capsys.readouterr()

    return run


def usb(**purpose):
    load = cb.CurrentLoad(0.01, v_off=3.0, name="system")
    return cb.Circuit(cb.BQ24050(r_iset="1k"), 5.0, cb.Battery(1.0, soc=0.2), load, duration="3 h", **purpose)


@pytest.mark.parametrize("targets", DESIGNS)
def test_a_designed_file_runs_as_it_is(targets, command):
    status, text, _ = command("design", *targets.split())
    assert status == 0
    Path("node.toml").write_text(text, encoding="utf-8")
    status, text, errors = command("run", "node.toml", "--json")
    answer = json.loads(text)
    assert (status, errors, answer["ok"], answer["summary"]["uptime"]) == (0, "", True, 1)
    assert answer["summary"]["charge_ah"] > 0


def test_every_chip_has_an_example_that_passes(command):
    files = sorted(EXAMPLES.glob("*.toml"))
    assert {type(cb.load(file).device).__name__ for file in files} == {n for n in cb.__all__ if n.startswith("BQ")}
    for file in files:
        status, text, errors = command("run", file)
        assert (status, errors) == (0, ""), text
        assert "no error or warning" in text, text


@pytest.mark.parametrize(
    ("circuit", "run", "check"),
    [
        (usb(require={"soc_final": {"min": 0.9}}), 0, 0),
        (usb(require={"soc_final": {"max": 0.9}}), 1, 0),
        (usb(require={"i_charge": {"max": 0.5}}), 1, 1),
        (usb().replace({"device.r_iset": 0}), 1, 1),
        (usb().replace(duration=None), 2, 0),
    ],
)
def test_the_exit_status(circuit, run, check, command):
    circuit.save("node.toml")
    for name, expected in {"run": run, "check": check}.items():
        status, text, _ = command(name, "node.toml", "--json")
        assert (status, json.loads(text)["ok"]) == (expected, expected == 0)


@pytest.mark.parametrize(
    "arguments",
    [
        "run lost.toml",
        "run .",
        "size node.toml",
        "run node.toml --report lost/page.html",
        "run node.toml --report node.toml",
        "design BQ9999",
        "design BQ24050",
        "design BQ24050 i_charge",
        "design BQ24050 i_charge=fast",
        "design BQ24050 i_charg=0.5",
    ],
)
def test_a_mistake_gets_one_line_and_status_2(arguments, command):
    usb().save("node.toml")
    status, text, errors = command(*arguments.split())
    assert (status, text, errors.count("\n")) == (2, "", 1)


def test_size_prints_the_frontier_and_writes_a_report(command):
    usb(require={"soc_min": {"min": 0.15}}, candidates={"storage.soc": [0.1, 0.2, 0.3]}).save("node.toml")
    status, text, _ = command("size", "node.toml", "--json", "--report", "page.html")
    assert (status, json.loads(text)["frontier"]) == (0, [{"storage.soc": 0.2}])
    assert "<h2>Sizing</h2>" in Path("page.html").read_text(encoding="utf-8")


def test_the_module_has_help_and_a_version():
    def printed(flag):
        return subprocess.check_output([sys.executable, "-m", "chargebench", flag], text=True)

    assert "examples:" in printed("--help")
    assert printed("--version") == f"chargebench {cb.__version__}\n"


def test_a_report_has_its_sections_in_order_and_a_circuit_that_loads(tmp_path):
    circuit = usb(require={"soc_final": {"max": 0.5}}).replace(source=cb.Signal(range(200), [5.0, 5.1] * 100))
    page = circuit.simulate(record=()).report(tmp_path / "page.html").read_text(encoding="utf-8")
    marks = ["Fail: it misses", "Requirements", "Findings", "worst-case", "The run", "Energy by part", "Assumptions"]
    assert sorted(marks, key=page.index) == marks
    assert re.findall(r"(?:src|href)=\"(?!data:)", page) == []
    for name, contents in re.findall(r'download="([^"]+)" href="data:[^,]*,([^"]+)"', page):
        (tmp_path / name).write_bytes(base64.b64decode(contents))
    assert cb.load(tmp_path / "page.toml") == circuit


def test_a_users_text_stays_text(tmp_path):
    name = '</pre><script>alert("$\\x$")</script>{{ 7*7 }}'
    circuit = usb().replace({"system.name": name}, require={f"{name}.uptime": {"min": 1}})
    page = circuit.simulate().report(tmp_path / "page.html", title=name).read_text(encoding="utf-8")
    assert "<script" not in page
    assert f"<h1>{name}</h1>" in html.unescape(page)
    circuit.simulate().plot(title=name).savefig(tmp_path / "plot.png")


def test_a_batch_has_a_report(tmp_path):
    result = usb().replace({"storage.capacity_ah": [1, 2]}).simulate()
    assert "Of 2 BQ24050 circuits" in result.report(tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "this run has no night"),
        ({"load.current": 1.0, "load.v_off": 3.3, "load.v_on": 3.9}, "A load was out at times"),
        ({"device.r_vset": 27.4}, "Fail: the check found 1 error"),
    ],
)
def test_the_verdict_says_what_a_met_requirement_hides(changes, words, tmp_path, capsys):
    board, panel = cb.BQ25176M(r_iset="1k", r_vset="27k4"), cb.SolarPanel.rated(1, 6)
    require = {"temp_junction_max": {"max": 150}}
    circuit = cb.Circuit(board, panel, cb.Battery(1.0), cb.CurrentLoad(1e-3), duration="2 days", require=require)
    circuit.replace(changes).save(tmp_path / "node.toml")
    main(["run", str(tmp_path / "node.toml")])
    assert words in " ".join(capsys.readouterr().out.split())
