"""Results against a certified value, and standards made by weighing."""

from collections.abc import Sequence
from typing import NamedTuple

from qcd import stats
from qcd.plots import Axis, Band, Bars, Limit, Plot, Point, Series
from qcd.studies.model import AS_GIVEN, Column, Figure, Study, Table, Value, amount, given, labelled, verdict
from qcd.text import count, number, percent


def certified_study(
    values: Sequence[float],
    certified: float,
    uncertainty: float,
    k: float = 2,
    alpha: float = 0.05,
    unit: str | None = None,
) -> Study:
    test = stats.certified_value_test(values, certified, uncertainty, k, alpha)
    columns = [
        Column("test", "Test"),
        Column("agrees", "Agrees"),
        Column("t", "t", 3),
        Column("df", "df"),
        Column("p", "p", 2),
    ]
    rows: list[list[Value]] = [
        ["Welch–Satterthwaite (decides)", test.agrees, test.t, test.df, test.p],
        ["n − 1 degrees of freedom", test.agrees_n_minus_1, test.t, test.n - 1, test.p_n_minus_1],
        ["Within twice the combined uncertainty", test.within_2u, test.t, None, None],
        [
            "Without the certificate's uncertainty",
            test.p_classical >= alpha,
            test.t_classical,
            test.n - 1,
            test.p_classical,
        ],
    ]
    notes = ["The formula is reconstructed from the source's symbols: t = |mean − certified| / √(u² + s²/n)."]
    if test.agrees:
        notes.append(
            f"A bias below about {amount(test.t_critical * test.u_difference, unit, 2)} would not have shown."
        )
    if test.agrees != test.agrees_n_minus_1:
        notes.append(
            "With n − 1 degrees of freedom the bias would be missed: "
            "that reading is very lenient for few results."
        )
    ends = [0.5, test.n + 0.5]
    band = Band(ends, [certified - uncertainty] * 2, [certified + uncertainty] * 2, "Certified value ± U")
    return Study(
        kind="certified",
        title="Trueness against a certified value",
        conclusion=f"The mean, {amount(test.mean, unit, 5)}, "
        f"{'agrees with' if test.agrees else 'differs from'} "
        f"the certified {amount(certified, unit, AS_GIVEN)} (p = {number(test.p, 2)}).",
        status=verdict(test.agrees),
        basis="Fraser (2020), section 2",
        inputs=[
            given("unit", "Unit", unit),
            given("certified", "Certified value", certified, unit),
            given("uncertainty", "Its expanded uncertainty", uncertainty, unit),
            given("k", "Coverage factor", k),
            given("alpha", "Risk of a false alarm", alpha),
            given("n", "Results", test.n),
        ],
        figures=[
            Figure("mean", "Mean", test.mean, unit, digits=5),
            Figure("sd", "Standard deviation", test.sd, unit, digits=3),
            Figure("bias", "Bias", test.bias, unit, percent(test.bias / certified) if certified else "", 3),
            Figure("u_difference", "Its uncertainty u", test.u_difference, unit, digits=3),
            Figure("t", "t", test.t, note=f"critical {number(test.t_critical, 3)}", digits=3),
            Figure("p", "p", test.p, digits=2),
        ],
        tables=[
            Table("tests", "Tests", columns, rows),
            Table(
                "results",
                "Results",
                [Column("number", "Number"), Column("result", labelled("Result", unit), AS_GIVEN)],
                list(enumerate(values, 1)),
            ),
        ],
        plots=[
            Plot(
                "Results and the certificate",
                "",
                Axis("Result number", "count"),
                Axis(labelled("Result", unit)),
                series=[Series([Point(i, v, number(v, 6)) for i, v in enumerate(values, 1)], "Results")],
                bands=[band],
                limits=[Limit(certified, "Certified", "ink", "solid"), Limit(test.mean, "Mean", "main")],
            )
        ],
        notes=notes,
    )


class Weighing(NamedTuple):
    """A mass of stock, made up by one of the other three."""

    name: str
    stock_mass: float
    solution_mass: float | None = None
    diluent_mass: float | None = None
    volume: float | None = None


def _prepare(stock: stats.Stock, row: Weighing, u_balance: float, u_volume: float) -> stats.PreparedStandard:
    try:
        if sum(value is not None for value in row[2:]) != 1:
            raise stats.StatsError("Give just one of the solution's mass, the diluent's mass and the volume.")
        if row.volume is not None:
            return stats.mass_volume_standard(
                stock, row.stock_mass, row.volume, u_volume=u_volume, u_balance=u_balance
            )
        return stats.gravimetric_standard(
            stock,
            row.stock_mass,
            solution_mass=row.solution_mass,
            diluent_mass=row.diluent_mass,
            u_balance=u_balance,
        )
    except stats.StatsError as error:
        raise stats.StatsError(f"Standard {row.name}: {error}") from None


def preparation_study(
    stock: stats.Stock,
    weighings: Sequence[Weighing],
    u_balance: float = 0,
    u_volume: float = 0,
    unit: str | None = None,
) -> Study:
    """`unit` is that of the amount alone, such as µg. A row without stock is the blank, and is left out."""
    rows = [row for row in weighings if row.stock_mass]
    if not rows:
        raise stats.StatsError("There is no standard with any stock in it.")
    made = [_prepare(stock, row, u_balance, u_volume) for row in rows]
    units = [f"{unit or 'amount'}/{'g' if row.volume is None else 'ml'}" for row in rows]
    stock_unit = f"{unit or 'amount'}/{'g' if stock.density is None else 'ml'}"
    table: list[list[Value]] = [
        [row.name, standard.content, standard.expanded, per, *row[1:]]
        for row, standard, per in zip(rows, made, units, strict=True)
    ]
    columns = [
        Column("standard", "Standard"),
        Column("content", "Content", 5),
        Column("expanded_uncertainty", "± U (k = 2)", 2),
        Column("unit", "Unit"),
        Column("stock_mass", "Stock (g)", AS_GIVEN),
        Column("solution_mass", "Solution (g)", AS_GIVEN),
        Column("diluent_mass", "Diluent (g)", AS_GIVEN),
        Column("volume", "Volume (ml)", AS_GIVEN),
    ]
    budget: list[list[Value]] = [
        [row.name, source, u, 100 * (u / standard.u) ** 2]
        for row, standard in zip(rows, made, strict=True)
        for source, u in standard.budget
        if u
    ]
    shares = [
        Column("standard", "Standard"),
        Column("source", "Source"),
        Column("u", "Standard uncertainty", 2),
        Column("share_percent", "Share of variance (%)", 3),
    ]
    sources = {
        "the stock": stock.uncertainty,
        "the balance": u_balance,
        "the density": stock.density is None or stock.u_density,
        "the flask": u_volume or all(row.volume is None for row in rows),
    }
    worst = max(standard.expanded / standard.content for standard in made)
    if not worst:
        conclusion = f"{count(len(made), 'standard')} calculated; no uncertainties were given to propagate."
    elif len(made) == 1:
        conclusion = (
            f"The standard holds {number(made[0].content, 5)} ± "
            f"{amount(made[0].expanded, units[0], 2)} (k = 2)."
        )
    else:
        conclusion = (
            f"{count(len(made), 'standard')} calculated, each to ± {percent(worst, 2)} or better (k = 2)."
        )
    relative = [
        Point(standard.content, 100 * standard.expanded / standard.content, row.name)
        for row, standard in zip(rows, made, strict=True)
    ]
    return Study(
        kind="preparation",
        title="Standards made by weighing",
        conclusion=conclusion,
        status="info" if worst else "warn",
        basis="Fraser (2020), section 4, with the uncertainty propagated as in the GUM",
        inputs=[
            given("stock", "Stock", stock.content, stock_unit),
            given("stock_uncertainty", "Its expanded uncertainty", stock.uncertainty, stock_unit),
            given("k", "Its coverage factor", stock.k),
            given("density", "Density", stock.density, "g/ml"),
            given("u_density", "u of the density", stock.u_density or None, "g/ml"),
            given("u_balance", "u of a balance reading", u_balance or None, "g"),
            given("u_volume", "u of the flask", u_volume or None, "ml"),
        ],
        figures=[
            Figure(
                "stock_per_gram", "Stock by mass", made[0].stock_per_gram, f"{unit or 'amount'}/g", digits=6
            )
        ],
        tables=[
            Table("standards", "Standards", columns, table),
            Table("budget", "Uncertainty budget", shares, budget),
        ],
        plots=[
            Plot(
                "Relative expanded uncertainty",
                "",
                Axis("Content"),
                Axis("U (%)", low=0),
                bars=[Bars(relative, stems=True)],
                height=160,
            )
        ],
        notes=[
            f"No uncertainty was given for {name}, so it is taken as exact."
            for name, known in sources.items()
            if not known
        ],
    )
