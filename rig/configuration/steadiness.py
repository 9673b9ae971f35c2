"""[steadiness]: when a period counts as a test point."""

from pydantic import Field, PositiveFloat

from drivers.toml_file import Section


class Steadiness(Section):
    """The defaults are ISO 9806-style. Deviations are of each 30 s mean from the period's mean."""

    preconditioning: float = Field(900, ge=0, le=86_400)
    period: float = Field(600, ge=60, le=86_400)
    min_irradiance: PositiveFloat = 700
    max_incidence: float = Field(20, gt=0, le=90)
    g: PositiveFloat = 50
    t_in: PositiveFloat | None = None
    t_out: PositiveFloat | None = None
    t_amb: PositiveFloat = 1.5
    flow_percent: PositiveFloat | None = None

    def deviations(self, gas: bool) -> dict[str, float]:
        """The permitted deviation of each channel; for the flow, in percent."""
        t_in, t_out, flow = (1.5, 1.5, 2.0) if gas else (0.1, 0.4, 1.0)
        return {
            "g": self.g,
            "t_in": self.t_in or t_in,
            "t_out": self.t_out or t_out,
            "t_amb": self.t_amb,
            "flow": self.flow_percent or flow,
        }
