"""How figures, names and times are written, on every screen and in every summary."""

import math
from datetime import UTC, datetime
from typing import NamedTuple

NO_VALUE = "–"


class Notation(NamedTuple):
    label: str
    unit: str
    decimals: int

    @property
    def heading(self) -> str:
        return f"{self.label}, {self.unit}" if self.unit else self.label

    def number(self, value: float, sign: str = "") -> str:
        return NO_VALUE if math.isnan(value) else f"{value:{sign}z.{self.decimals}f}"


FIGURES = {
    "efficiency": Notation("η", "", 3),
    "heat": Notation("heat", "W", 0),
    "t_out": Notation("t_out", "°C", 2),
    "t_tank": Notation("t_tank", "°C", 2),
    "eta0": Notation("η0", "", 3),
    "a1": Notation("a1", "W/m²K", 2),
    "a2": Notation("a2", "W/m²K²", 4),
    "fr_ta": Notation("F_R(τα)", "", 3),
    "fr_ul": Notation("F_R·U_L", "W/m²K", 2),
    "f_r": Notation("F_R", "", 3),
    "u_l": Notation("U_L", "W/m²K", 2),
    "eta0_b": Notation("η0,b", "", 3),
    "b0": Notation("b0", "", 3),
    "kd": Notation("Kd", "", 3),
    "a3": Notation("a3", "J/m³K", 2),
    "a4": Notation("a4", "", 3),
    "a5": Notation("a5", "J/m²K", 0),
    "a6": Notation("a6", "s/m", 4),
    "a7": Notation("a7", "s/m", 4),
    "a8": Notation("a8", "W/m²K⁴", 9),
    "time_constant": Notation("τ", "s", 1),
    "heat_capacity": Notation("C", "J/K", 0),
    "tau_alpha": Notation("(τα)", "", 3),
    "f_prime_ta": Notation("F′(τα)", "", 3),
    "f_prime_ul": Notation("F′·U_L", "W/m²K", 2),
    "p": Notation("p", "", 2),
}


def comparison_cells(name: str, measured: float, uncertainty: float, model: float) -> list[str]:
    """Measured, its standard uncertainty, the model's value and the difference."""
    notation = FIGURES[name]
    spread = f"±{notation.number(uncertainty)}" if uncertainty > 0 else ""
    return [notation.number(measured), spread, notation.number(model), notation.number(measured - model, "+")]


def with_uncertainty(name: str, value: float, uncertainty: float) -> str:
    return " ".join(comparison_cells(name, value, uncertainty, math.nan)[:2]).strip()


def span(start: float, stop: float, of_rows: bool = False) -> str:
    """Elapsed seconds, or a table's rows, which people count from 1."""
    if of_rows:
        return f"row {start + 1:.0f}" + (f" to {stop + 1:.0f}" if stop > start else "")
    return f"{duration(start)} to {duration(stop)}"


def duration(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def local_time(time: float | None, pattern: str = "%Y-%m-%d %H:%M:%S") -> str:
    if time is None or math.isnan(time):
        return NO_VALUE
    return datetime.fromtimestamp(time, UTC).astimezone().strftime(pattern)


def sentence(clause: str) -> str:
    """With a full stop, and a capital unless it starts with a symbol such as a2."""
    first = clause.split()[0]
    return (clause[0].upper() if first.replace("-", "").isalpha() else clause[0]) + clause[1:] + "."


def plain(text: str) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text)
