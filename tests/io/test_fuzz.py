"""Seeded damage to every kind of file gives a finite result or an `InputError`.

`CHARGEBENCH_SEEDS=2000 pytest tests/io/test_fuzz.py` searches further.
"""

import io
import os
import random
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from test_exports import LOGS, WEATHER
from test_logs import EXPORTS
from test_saved_again import FORMS
from test_weather_formats import pvgis_series

import chargebench as cb

SEEDS = int(os.environ.get("CHARGEBENCH_SEEDS", 15))
LAYOUTS = {path.name: path.read_text("utf-8") for path in sorted((Path(__file__).parent / "layouts").iterdir())}
WORDS = [*',;\t\n"#-+:./eT {}[]()=%0', "", "", "\r", "\0", "nan", "inf", "null", "1e999", "1e308", "-1e308", "1e-320"]
WORDS += ["9" * 25, "9" * 5000, "-999", "24:00", "2024-02-30", "9999-12-31", "+99:99", "µ", "²", "٣", " -> ", "mA", "Z"]
CURVE = "SoC (%),Time (s),U (V),I (mA)\n" + "".join(f"{20 * k},{k},3.{k},{5 - k}\n" for k in range(6))
CYCLER = "Test (Sec),Volts,Amps,State,Temp (C)\n" + "".join(f"{k},3.{k % 7},1,{'CD'[k // 7]},25\n" for k in range(14))
CASES = {
    "logs": [(cb.read_signal, text, {"column": "current"} | given) for text, given in LOGS.values()]
    + [(cb.read_signal, text, {"column": "current"}) for text in EXPORTS.values()]
    + [(cb.read_signal, text, {}) for text in FORMS.values()]
    + [(cb.read_signal, text, {"column": -1, "gaps": "hold"}) for text in LAYOUTS.values()],
    "bench logs": [(cb.read_log, text, {"gaps": "hold"}) for text in (*EXPORTS.values(), *LAYOUTS.values(), CYCLER)],
    "curves": [
        (read, text, {})
        for read in (cb.read_ocv, cb.read_iv)
        for text in (CURVE, *(pd.read_csv(io.StringIO(CURVE)).to_json(orient=it) for it in ("columns", "split")))
    ]
    + [(cb.read_iv, LAYOUTS["keithley_sweep.csv"], {}), (cb.read_ocv, LAYOUTS["biologic_units.txt"], {})],
    "weather": [(cb.read_weather, write(), {}) for write in WEATHER.values()]
    + [(cb.read_weather, text, {"tilt": 30}) for name, text in LAYOUTS.items() if re.search("epw|sam|nsrdb", name)]
    + [(cb.read_weather, pvgis_series(25), {})],
}


def damaged(text, choose):
    for _ in range(choose.randint(1, 3)):
        # Letters, words or lines, and more often near the headings.
        parts = re.findall(choose.choice([r"(?s).", r"(?s)[\w.]+|.", r"(?s)[\w.]+|.", r".*\n?"]), text) or [""]
        at, other = (int(len(parts) * choose.random() ** 2) for _ in range(2))
        word, mine = choose.choice(WORDS), parts[at]
        parts[at] = choose.choice([word, word, word, word + mine, mine + word, parts[other], 2 * mine, ""])
        text = "".join(parts[: at + 1] if choose.random() < 0.05 else parts)
    return text


def numbers(found):
    if isinstance(found, cb.Weather):
        return np.r_[numbers(found.irradiance), numbers(found.temp_cell)]
    if isinstance(found, cb.Log):
        return found.to_dataframe().reset_index().to_numpy()
    if isinstance(found, cb.Signal):
        return np.r_[found.time, found.values]
    return np.r_[found.current(1.0) if isinstance(found, cb.IVCurve) else found]


@pytest.mark.regression
@pytest.mark.parametrize("kind", CASES)
def test_a_damaged_file_gives_a_result_or_an_input_error(kind):
    results, failures = 0, {}
    for number, (read, text, given) in enumerate(CASES[kind]):
        for seed in range(SEEDS):
            file = io.StringIO(damaged(text, random.Random(f"{number} {seed}")))
            try:
                assert np.isfinite(numbers(read(file, **given))).all()
                results += 1
            except cb.InputError:
                continue
            except Exception as error:
                failures.setdefault(f"{error!r:.100}", (number, seed, file.getvalue()[:300]))
    assert not failures
    assert results > SEEDS
