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
    t_in: PositiveFloat = 0.1
    t_out: PositiveFloat = 0.4
    t_amb: PositiveFloat = 1.5
    flow_percent: PositiveFloat = 1.0

    def for_gas(self) -> "Steadiness":
        """With the wider defaults of an air collector."""
        wider = {"t_in": 1.5, "t_out": 1.5, "flow_percent": 2.0}
        return self.model_copy(update=wider | self.model_dump(exclude_unset=True))
