"""What the demos found, beside the truth and the faults that were planted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from markupsafe import Markup
from scipy import integrate

from spinwind._base.description import Description, Headline, Table, all_told
from spinwind._base.glossary import Term
from spinwind._base.result import Result
from spinwind.campaign import CampaignRun
from spinwind.demo import _campaign as truth
from spinwind.demo._farm import FAULTS

ANNUAL_MEAN_SPEED = 8
CUT_OUT = 25.0
SIMULATED = "Every input is simulated. Nothing here was measured on a real turbine."


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Recovery(Result):
    commands: tuple[str, ...]

    def _describe(self) -> Description:
        lines, rows = [], []
        for name, row in self.table.iterrows():
            digits = int(max(1 - np.floor(np.log10(row["uncertainty"])), 0))
            line = Headline(str(name), row["recovered"], row["unit"], row["uncertainty"], digits)
            rows.append(
                (name, Headline("", row["true"], row["unit"], None, digits).text(), line.text())
            )
            lines += [] if "sensor" in str(name) else [line]
        table = pd.DataFrame(rows, columns=["quantity", "true", "recovered"]).set_index("quantity")
        commands = pd.DataFrame(
            {"command": self.commands}, pd.RangeIndex(1, len(self.commands) + 1, name="step")
        )
        title = "The simulation's truth"
        errors = (self.table["recovered"] - self.table["true"]).abs() / self.table["uncertainty"]
        finding = (
            f"Every input is simulated, so the truth is known. Of {len(errors)} recovered values, "
            f"{(errors < 2).sum()} lie within two standard uncertainties of it."
        )
        code = Term("Command", form=Markup("<code>{}</code>").format)
        return Description(
            title,
            lines,
            tables=[Table("Recovered values beside the true ones", table)],
            details=[
                Table("The same steps as single commands", commands, columns={"command": code})
            ],
            findings=[finding],
        )


def _true_aep() -> float:
    def weighted(speed: float) -> float:
        ratio = np.pi / 4 * (speed / ANNUAL_MEAN_SPEED) ** 2
        return float(truth.true_power(np.array(speed)) * 2 * ratio / speed * np.exp(-ratio))

    return 8.76 * integrate.quad(weighted, 2.5, CUT_OUT)[0]


def recovery(run: CampaignRun) -> Recovery:
    angle, speed, yaw = map(run.result, ("angle", "speed", "yaw_misalignment"))
    k_alpha, k1 = angle.constants.k_alpha, speed.constants.k1
    aep = run.result("power_curve").aep.table.loc[ANNUAL_MEAN_SPEED]
    rows = {
        f"gain of sensor {number}": (
            1 / (1 + truth.INSTRUMENT.deviations.gain[number - 1]),
            path.gain,
            path.gain * path.line.slope_uncertainty / path.line.slope,
            "",
        )
        for number, path in run.result("tunnel").paths.items()
    }
    rows |= {
        "k_alpha": (
            truth.TRUE.k_alpha,
            k_alpha,
            k_alpha * angle.f_alpha_uncertainty / angle.f_alpha,
            "",
        ),
        "k1": (
            truth.TRUE.k1 * truth.mounting_factor(truth.INSTRUMENT),
            k1,
            k1 * speed.f1_uncertainty / speed.f1,
            "",
        ),
        "yaw misalignment": (truth.YAW_MISALIGNMENT, yaw.mean, yaw.mean_uncertainty, "°"),
        f"extrapolated AEP at {ANNUAL_MEAN_SPEED} m/s": (
            _true_aep(),
            aep["extrapolated"],
            aep["uncertainty"],
            "MWh",
        ),
    }
    table = pd.DataFrame(
        rows.values(), pd.Index(rows, name="quantity"), ["true", "recovered", "uncertainty", "unit"]
    )
    commands = tuple(truth.settings_text("commands.txt").decode().splitlines())
    return Recovery(table=table, commands=commands, assumptions=(SIMULATED,))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PlantedFaults(Result):
    """For each turbine: what was `planted`, what was `found`, and whether that is `right`."""

    def _describe(self) -> Description:
        right = f"{self.table['right'].sum()} of {len(self.table)}"
        shown = self.table.assign(right=self.table["right"].map({True: "yes", False: "no"}))
        finding = (
            f"Every input is simulated, so the faults are known. The findings, which come from the "
            f"data alone, are right for {self.table['right'].sum()} of {len(self.table)} turbines."
        )
        return Description(
            "The simulation's truth",
            all_told([Headline("Turbines judged rightly", right)]),
            tables=[
                Table(
                    "Planted faults beside the findings",
                    shown,
                    columns={"turbine": Term("Turbine")},
                )
            ],
            findings=[finding],
        )


def planted_faults(run: CampaignRun) -> PlantedFaults:
    found = run.result("farm").table["found"]
    rows = [(x.text, found[name] or "nothing", found[name] == x.kind) for name, x in FAULTS.items()]
    index = pd.Index(list(FAULTS), name="turbine")
    table = pd.DataFrame(rows, index, ["planted", "found", "right"])
    return PlantedFaults(table=table, assumptions=(SIMULATED,))
