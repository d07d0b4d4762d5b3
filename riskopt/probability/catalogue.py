"""This module lists the stochastic models that a study can use by name, from Baravalle (2017) and the JRC (2024).

All of them are relative to a mean or a nominal value.
"""

from __future__ import annotations

from typing import Any

from riskopt.immutable import immutable


@immutable
class StochasticModel:
    """This is a published distribution of a basic variable, with the rule for its characteristic value.

    That value is a `fractile`, a fixed `value`, or `sigmas` standard deviations from the mean. Without any of these it
    is the mean. `yearly` says whether the variable is a yearly maximum, and `years` is the span of a longer one.
    """

    description: str
    source: str
    distribution: str
    mean: float
    cov: float
    fractile: float | None = None
    value: float | None = None
    sigmas: int = 0
    yearly: bool = False
    years: int = 0

    @property
    def characteristic(self) -> str:
        """Return the rule for the characteristic value in words."""
        if self.fractile is not None:
            return f"{self.fractile:g} fractile"
        if self.sigmas:
            return f"mean {'+' if self.sigmas > 0 else '-'} {abs(self.sigmas)} std"
        return "mean" if self.value is None else f"{self.value:g}"

    def under(self, given: dict[str, Any]) -> dict[str, Any]:
        """Return the keys that a study gives for a variable, with those it leaves out taken from this model."""
        entry = {"distribution": self.distribution, "mean": self.mean} | ({} if "std" in given else {"cov": self.cov})
        entry |= given
        if "bias" in given and "mean" not in given:  # The bias gives the mean and the characteristic value.
            return {key: value for key, value in entry.items() if key != "mean"}
        if self.fractile is not None:
            entry.setdefault("characteristic", {"fractile": self.fractile})
        elif self.value is not None:
            entry.setdefault("characteristic", {"value": self.value})
        elif self.sigmas:
            std = f"({entry['std']})" if "std" in entry else f"({entry['cov']})*abs({entry['mean']})"
            entry.setdefault("characteristic", {"value": f"({entry['mean']}) + ({self.sigmas})*{std}"})
        return entry


_Rows = dict[str, tuple[str, str, float, float, dict[str, Any]]]


def _table(source: str, prefix: str, rows: _Rows) -> dict[str, StochasticModel]:
    """Return the models of one source by name, each name after the prefix."""
    return {
        prefix + name: StochasticModel(words, source, family, mean, cov, **more)
        for name, (words, family, mean, cov, more) in rows.items()
    }


_LOW = {"fractile": 0.05}
_MEDIAN = {"fractile": 0.5}
_YEARLY = {"fractile": 0.98, "yearly": True}
_ONE = {"value": 1.0}

# These models were used to calibrate the Eurocodes' load factors.
_EUROCODE: _Rows = {
    "steel-model": ("resistance model, steel", "lognormal", 1.0, 0.05, {}),
    "concrete-model": ("resistance model, concrete", "lognormal", 1.0, 0.10, {}),
    "rebar-model": ("resistance model, reinforcement", "lognormal", 1.0, 0.10, {}),
    "glulam-model": ("resistance model, glulam", "lognormal", 1.0, 0.10, {}),
    "timber-model": ("resistance model, solid timber", "lognormal", 1.0, 0.10, {}),
    # The table prints the mean as characteristic value, but its published indices follow only with 1.
    "masonry-model": ("resistance model, masonry", "lognormal", 1.16, 0.175, _ONE),
    "steel-strength": ("yield strength of steel", "lognormal", 1.0, 0.07, {"sigmas": -2}),
    "concrete-strength": ("compressive strength of concrete", "lognormal", 1.0, 0.15, _LOW),
    "rebar-strength": ("yield strength of reinforcement", "lognormal", 1.0, 0.07, _LOW),
    "glulam-strength": ("bending strength of glulam", "lognormal", 1.0, 0.15, _LOW),
    "timber-strength": ("bending strength of solid timber", "lognormal", 1.0, 0.20, _LOW),
    "masonry-strength": ("compressive strength of masonry", "lognormal", 1.0, 0.16, _LOW),
    "steel-weight": ("self-weight, steel", "normal", 1.0, 0.04, _MEDIAN),
    "concrete-weight": ("self-weight, concrete", "normal", 1.0, 0.05, _MEDIAN),
    "rebar-weight": ("self-weight, reinforcement governing", "normal", 1.0, 0.05, _MEDIAN),
    "glulam-weight": ("self-weight, glulam", "normal", 1.0, 0.10, _MEDIAN),
    "timber-weight": ("self-weight, solid timber", "normal", 1.0, 0.10, _MEDIAN),
    "masonry-weight": ("self-weight, masonry", "normal", 1.0, 0.065, _MEDIAN),
    "permanent": ("permanent load", "normal", 1.0, 0.10, _MEDIAN),
    "permanent-uncertain": ("permanent load of large scatter", "normal", 1.0, 0.20, {"fractile": 0.95}),
    "wind-model": ("gust, pressure and roughness factors", "lognormal", 0.79, 0.24, {"value": 1.095}),
    "snow-model": ("snow load model and shape factor", "lognormal", 1.0, 0.30, {"sigmas": 1}),
    "imposed-model": ("imposed load model", "lognormal", 1.0, 0.10, _ONE),
    "wind": ("wind velocity pressure", "gumbel", 1.0, 0.25, _YEARLY),
    "snow": ("snow load on a roof", "gumbel", 1.0, 0.40, _YEARLY),
    "imposed": ("imposed load in offices", "gumbel", 1.0, 0.53, _YEARLY),
}
# These models were used to calibrate simplified formats for timber.
_TIMBER: _Rows = {
    "resistance-model": ("resistance model, timber and glulam", "lognormal", 1.0, 0.07, {}),
    "solid-bending": ("bending strength of solid timber", "lognormal", 1.0, 0.25, _LOW),
    "solid-tension": ("solid timber, tension along the grain", "lognormal", 1.0, 0.30, _LOW),
    "solid-compression": ("solid timber, compression along the grain", "lognormal", 1.0, 0.20, _LOW),
    "glulam-bending": ("bending strength of glulam", "lognormal", 1.0, 0.15, _LOW),
    "glulam-tension": ("glulam, tension along the grain", "lognormal", 1.0, 0.18, _LOW),
    "glulam-compression": ("glulam, compression along the grain", "lognormal", 1.0, 0.12, _LOW),
    "permanent": ("permanent load", "normal", 1.0, 0.10, _MEDIAN),
    # The table gives fractiles of the three factors only; the thesis's results follow with this value of the product.
    "wind-model": ("gust, pressure and roughness factors", "lognormal", 1.0, 0.27, {"value": 1.143}),
    "snow-model": ("snow load model and shape factor", "lognormal", 1.0, 0.20, {}),
    "wind": ("wind velocity pressure", "gumbel", 1.0, 0.25, _YEARLY),
    "snow": ("snow load on a roof", "gumbel", 1.0, 0.35, _YEARLY),
}
# These models were used to calibrate the wind factor for Norway.
_WIND: _Rows = {
    "steel-model": ("resistance model, steel in compression", "lognormal", 1.15, 0.05, _ONE),
    "concrete-model": ("resistance model, concrete in compression", "lognormal", 1.20, 0.15, _ONE),
    "glulam-model": ("resistance model, glulam in bending", "lognormal", 1.0, 0.15, _ONE),
    "steel-strength": ("yield strength of steel", "lognormal", 1.0, 0.07, _LOW),
    "concrete-strength": ("compressive strength of concrete", "lognormal", 1.0, 0.15, _LOW),
    "glulam-strength": ("bending strength of glulam", "lognormal", 1.0, 0.15, _LOW),
    # The table prints the mean as characteristic value, but its published factor follows only with 1.
    "roughness": ("roughness factor", "lognormal", 0.80, 0.15, _ONE),
    "gust": ("gust factor", "lognormal", 1.0, 0.15, {}),
    "pressure": ("external pressure coefficient", "gumbel", 1.0, 0.25, {"fractile": 0.8}),
    "permanent": ("permanent load", "normal", 1.0, 0.10, _MEDIAN),
    "speed-squared": ("square of the wind speed", "gumbel", 1.0, 0.25, _YEARLY),
    "speed-squared-cov": ("its cov over a territory", "normal", 0.25, 0.20, {}),
    "map": ("error of the wind map's squared speed", "lognormal", 0.96, 0.14, _ONE),
    "load-model": ("wind load model", "normal", 0.80, 0.20, _ONE),
}
# These models were used to calibrate the load factors of the second generation of the Eurocodes.
_JRC: _Rows = {
    "steel-model": ("resistance model, steel", "lognormal", 1.15, 0.05, _ONE),
    "concrete-model": ("resistance model, concrete", "lognormal", 0.97, 0.14, _ONE),
    "rebar-model": ("resistance model, reinforcement", "lognormal", 1.03, 0.07, _ONE),
    "glulam-model": ("resistance model, glulam", "lognormal", 1.0, 0.10, _ONE),
    "timber-model": ("resistance model, solid timber", "lognormal", 1.0, 0.10, _ONE),
    "masonry-model": ("resistance model, masonry", "lognormal", 1.16, 0.18, _ONE),
    "aluminium-model": ("resistance model, aluminium", "lognormal", 1.27, 0.15, _ONE),
    "pile-model": ("resistance model, piles", "lognormal", 1.0, 0.20, _ONE),
    "shallow-model": ("resistance model, shallow foundations", "lognormal", 1.0, 0.15, _ONE),
    "steel-strength": ("strength of steel", "lognormal", 1.0, 0.05, {"value": 0.83}),
    "concrete-strength": ("strength of concrete", "lognormal", 1.0, 0.10, _LOW),
    "rebar-strength": ("strength of reinforcement", "lognormal", 1.0, 0.045, _LOW),
    "glulam-strength": ("strength of glulam", "lognormal", 1.0, 0.15, _LOW),
    "timber-strength": ("strength of solid timber", "lognormal", 1.0, 0.20, _LOW),
    "masonry-strength": ("strength of masonry", "lognormal", 1.0, 0.16, _LOW),
    "aluminium-strength": ("strength of aluminium", "lognormal", 1.0, 0.05, {"value": 0.85}),
    "pile-strength": ("strength of the ground, piles", "lognormal", 1.0, 0.12, _LOW),
    "shallow-strength": ("strength of the ground, shallow foundations", "lognormal", 1.0, 0.15, _LOW),
    "steel-weight": ("self-weight, steel", "normal", 1.0, 0.025, _ONE),
    "concrete-weight": ("self-weight, concrete", "normal", 1.0, 0.05, {"value": 0.98}),
    "rebar-weight": ("self-weight, reinforcement governing", "normal", 1.0, 0.05, {"value": 0.98}),
    "glulam-weight": ("self-weight, glulam", "normal", 1.0, 0.10, {"value": 0.95}),
    "timber-weight": ("self-weight, solid timber", "normal", 1.0, 0.10, {"value": 0.95}),
    "masonry-weight": ("self-weight, masonry", "normal", 1.0, 0.07, _ONE),
    "aluminium-weight": ("self-weight, aluminium", "normal", 1.0, 0.04, _ONE),
    "pile-weight": ("self-weight on piles", "normal", 1.0, 0.05, _ONE),
    "shallow-weight": ("self-weight on shallow foundations", "normal", 1.0, 0.05, _ONE),
    "permanent": ("permanent load", "normal", 1.0, 0.10, _ONE),
    "load-effect-model": ("model of the load effect", "lognormal", 1.0, 0.10, _ONE),
    "wind-model": ("wind load, its lasting part", "lognormal", 0.97, 0.26, _ONE),
    "snow-model": ("snow load, its lasting part", "lognormal", 0.81, 0.26, _ONE),
    "imposed-model": ("imposed load, its lasting part", "lognormal", 1.0, 0.10, _ONE),
    # The characteristic value of each load is that of its product with its lasting part.
    "wind": ("wind load, 50-year maximum", "gumbel", 1.0, 0.14, {"value": 1.083408, "years": 50}),
    "snow": ("snow load, 50-year maximum", "gumbel", 1.0, 0.20, {"value": 0.820777, "years": 50}),
    "imposed": ("imposed load, 50-year maximum", "gumbel", 1.0, 0.26, {"value": 1.35, "years": 50}),
}
MODELS = (
    _table("Baravalle (2017), Table B.2", "", _EUROCODE)
    | _table("Baravalle (2017), Table 5.4", "timber-study/", _TIMBER)
    | _table("Baravalle (2017), Table 6.3", "wind-study/", _WIND)
    | _table("JRC (2024), calibration of EN 1990:2023, with the inputs of JCSS CodeCal 2.0", "jrc/", _JRC)
)
