"""Power MOSFETs, for a controller that drives its own."""

from .._types import Numbers, PartValues
from .part import Part


class Mosfet(Part):
    """An N-channel MOSFET, by the numbers that set its losses in SLUSA75A, equations 18 to 23.

    r_ds_on: Ω at 6 V of gate drive and at the temperature that it will run at.
    q_g: the total gate charge in C at 6 V.
    q_gd, q_gs: the gate-drain and gate-source charges in C. Each is assumed to be 30 % of `q_g` if left out.
    v_plateau: the gate's Miller plateau. The default is assumed.
    v_body: the drop of the body diode, or of a Schottky diode beside it. The default is assumed.
    c_oss: the output capacitance in F, at about half of the input voltage. Left out, it is 36 pF for each nC of `q_g`.
    """

    _OPTIONAL = ("q_gd", "q_gs", "c_oss")

    def __init__(
        self,
        r_ds_on: PartValues,
        q_g: Numbers,
        q_gd: Numbers | None = None,
        q_gs: Numbers | None = None,
        v_plateau: Numbers = 3.0,
        v_body: Numbers = 0.8,
        c_oss: Numbers | None = None,
    ) -> None:
        charges = {"q_g": q_g, "q_gd": q_gd, "q_gs": q_gs}
        self._build("mosfet", {"r_ds_on": r_ds_on, "v_plateau": v_plateau, "v_body": v_body, "c_oss": c_oss} | charges)
