"""Standards made by weighing, with their uncertainty (Fraser, section 4).

The note's worked budgets do not add up, so the uncertainty is propagated from the model, as the GUM does.
"""

import math
from dataclasses import dataclass

from qcd.stats import checks
from qcd.stats.checks import StatsError


@dataclass(frozen=True, slots=True)
class Stock:
    """A stock solution as its certificate gives it."""

    content: float
    """Per gram, or per millilitre if `density` is given."""
    uncertainty: float = 0
    """Expanded, with the coverage factor `k`."""
    k: float = 2
    density: float | None = None
    """In g/ml."""
    u_density: float = 0
    """A standard uncertainty."""


@dataclass(frozen=True, slots=True)
class PreparedStandard:
    content: float
    u: float
    expanded: float
    k: float
    stock_per_gram: float
    budget: tuple[tuple[str, float], ...]
    """Each source with the standard uncertainty that it gives the content."""


def _prepared(stock: Stock, dilution: float, relative: dict[str, float], k: float) -> PreparedStandard:
    per_gram = checks.positive(stock.content, "The stock's content")
    u_stock = checks.not_negative(stock.uncertainty, "The stock's uncertainty") / checks.positive(
        stock.k, "k"
    )
    sources = {"stock": u_stock / per_gram}
    if stock.density is not None:
        per_gram /= checks.positive(stock.density, "The density")
        sources["density"] = checks.not_negative(stock.u_density, "The density's uncertainty") / stock.density
    elif stock.u_density:
        raise StatsError("The density has an uncertainty but no value.")
    content = per_gram * dilution
    budget = tuple((name, content * share) for name, share in (sources | relative).items())
    u = math.hypot(*(share for _, share in budget))
    return PreparedStandard(content, u, checks.positive(k, "k") * u, k, per_gram, budget)


def _u_mass(u_balance: float, readings: int) -> float:
    """Tare and load are independent readings, so they add as √2 and not as the note's 2."""
    each = checks.not_negative(u_balance, "The balance's uncertainty")
    return each * math.sqrt(checks.count(readings, "The number of readings"))


def gravimetric_standard(
    stock: Stock,
    stock_mass: float,
    *,
    solution_mass: float | None = None,
    diluent_mass: float | None = None,
    u_balance: float = 0,
    readings: int = 2,
    k: float = 2,
) -> PreparedStandard:
    """The content per gram of a weighed dilution (4.3). Masses are in grams.

    Give the mass of the whole solution or that of the diluent, whichever was weighed. `u_balance` is the
    standard uncertainty of one of the `readings` that make a mass.
    """
    mass, u = checks.positive(stock_mass, "The stock's mass"), _u_mass(u_balance, readings)
    if diluent_mass is not None and solution_mass is None:
        total = mass + checks.positive(diluent_mass, "The diluent's mass")
        relative = {"mass of stock": u * diluent_mass / (mass * total), "mass of diluent": u / total}
    elif solution_mass is not None and diluent_mass is None:
        total = checks.positive(solution_mass, "The solution's mass")
        if total < mass:
            raise StatsError(
                f"The solution, {total:g} g, cannot weigh less than the stock in it, {mass:g} g."
            )
        relative = {"mass of stock": u / mass, "mass of solution": u / total}
    else:
        raise StatsError("Give either the mass of the whole solution or the mass of the diluent.")
    return _prepared(stock, mass / total, relative, k)


def mass_volume_standard(
    stock: Stock,
    stock_mass: float,
    volume: float,
    *,
    u_volume: float = 0,
    u_balance: float = 0,
    readings: int = 2,
    k: float = 2,
) -> PreparedStandard:
    """The content per millilitre of a weighed aliquot made up to `volume` ml in a flask (4.2)."""
    mass, volume = checks.positive(stock_mass, "The stock's mass"), checks.positive(volume, "The volume")
    relative = {
        "mass of stock": _u_mass(u_balance, readings) / mass,
        "volume": checks.not_negative(u_volume, "The volume's uncertainty") / volume,
    }
    return _prepared(stock, mass / volume, relative, k)
