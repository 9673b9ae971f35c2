"""[collector], [site] and [fluid]: what is under test, and the model to compare it with."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, PositiveFloat, model_validator

from drivers.toml_file import Section, SettingError
from models.collector import CollectorModel
from models.fluids import WATER, Fluid, tabulated
from models.rating import RATED_DIFFUSE_SHARE, InletCurve, MeanCurve, RatedCollector

Fraction = Annotated[float, Field(gt=0, le=1)]
PropertyTable = Annotated[list[tuple[float, PositiveFloat]], Field(min_length=1)]


class Rating(Section):
    """Coefficients on the gross area. `test_flow` is in kg/s."""

    eta0: Fraction | None = None
    eta0_b: Fraction | None = None
    a1: PositiveFloat | None = None
    a2: float = Field(0.0, ge=0)
    fr_ta: Fraction | None = None
    fr_ul: PositiveFloat | None = None
    test_flow: PositiveFloat | None = None
    b0: float = Field(0.0, ge=0, le=1)
    kd: float = Field(1.0, gt=0, le=2)

    @model_validator(mode="after")
    def _one_basis(self) -> Self:
        given = self.model_fields_set - {"b0", "kd"}
        on_mean = given - {"a2"} in ({"eta0", "a1"}, {"eta0_b", "a1"})
        if not on_mean and given - {"test_flow"} != {"fr_ta", "fr_ul"}:
            raise ValueError(
                "give eta0 (or eta0_b), a1 and perhaps a2; or fr_ta, fr_ul and perhaps test_flow."
            )
        return self

    @property
    def intercept(self) -> float:
        return self.eta0 or self.fr_ta or (self.eta0_b or 0) * (1 - RATED_DIFFUSE_SHARE * (1 - self.kd))

    def curve(self, area: float, fluid: Fluid) -> MeanCurve | InletCurve:
        if self.fr_ul is None:
            return MeanCurve(self.intercept, self.a1 or 0, self.a2)
        rate = self.test_flow * float(fluid.heat_capacity(40)) / area if self.test_flow else None
        if rate is not None and rate <= self.fr_ul:
            raise SettingError(
                ["collector", "rating", "test_flow"], "is too low for this fr_ul. Give it in kg/s."
            )
        return InletCurve(self.intercept, self.fr_ul, rate)


class Collector(Section):
    name: str = "Collector"
    gross_area: PositiveFloat
    tilt: float = Field(45, ge=0, le=90)
    azimuth: float = Field(180, ge=0, le=360)
    tau_alpha: Fraction | None = None
    tau_alpha_uncertainty: float = Field(0.02, ge=0, le=1)
    rating: Rating | None = None

    @model_validator(mode="after")
    def _heat_removal_is_possible(self) -> Self:
        if self.rating and self.tau_alpha and self.tau_alpha < self.rating.intercept:
            raise SettingError(["tau_alpha"], "is below the rated intercept, which would put F_R above 1.")
        return self

    def model(self, fluid: Fluid) -> CollectorModel | None:
        if self.rating is None:
            return None
        curve = self.rating.curve(self.gross_area, fluid)
        return RatedCollector(self.gross_area, curve, fluid, self.tau_alpha, self.rating.b0, self.rating.kd)


class Site(Section):
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)


class FluidSection(Section):
    name: str | None = None
    density: PropertyTable | None = None
    heat_capacity: PropertyTable | None = None

    @model_validator(mode="after")
    def _is_known(self) -> Self:
        if (self.density is None) != (self.heat_capacity is None):
            raise ValueError("give both the density and the heat_capacity table.")
        if self.density is None and (self.name or "water").lower() != "water":
            raise SettingError(["name"], 'only "water" is built in. Add density and heat_capacity tables.')
        for key, table in (("density", self.density), ("heat_capacity", self.heat_capacity)):
            if any(low[0] >= high[0] for low, high in pairwise(table or [])):
                raise SettingError([key], "the temperatures must rise from row to row.")
        if any(value < 100 for _, value in self.heat_capacity or []):
            raise SettingError(["heat_capacity"], "is in J/(kg K), and this looks like kJ. Multiply by 1000.")
        return self

    def fluid(self) -> Fluid:
        if self.density and self.heat_capacity:
            return tabulated(self.name or "the fluid", self.density, self.heat_capacity)
        return WATER


class ModelSections(Section):
    collector: Collector
    site: Site | None = None
    fluid: FluidSection = Field(default_factory=FluidSection)

    @model_validator(mode="after")
    def _model_can_be_made(self) -> Self:
        self.model()
        return self

    def model(self) -> CollectorModel | None:
        return self.collector.model(self.fluid.fluid())
