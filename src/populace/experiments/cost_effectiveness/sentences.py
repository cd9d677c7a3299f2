"""Value for money, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from populace.economics import decisions
from populace.experiments.cost_effectiveness.strategies import Strategies
from populace.model.measures.output import Tables


def amount(value: float, currency: str = "") -> str:
    """Its size, to three digits."""
    size = float(f"{abs(value):.3g}")
    scales = (1e12, " trillion"), (1e9, " billion"), (1e6, " million"), (1, "")
    unit, name = next((it for it in scales if size >= it[0]), scales[-1])
    return f"{size / unit:,g}{name} {currency}".strip()


def of(compared: Strategies, tables: Tables) -> list[str]:
    rows = tables["cost_effectiveness"].to_dicts()
    by_chance = "acceptability" not in tables
    return [
        *_choice(compared, rows, tables),
        *(" ".join(_against_base(compared, row, by_chance)) for row in rows[1:]),
        *(_dominance(rows) if len(rows) > 2 else ()),
        _method(compared),
    ]


def _choice(compared: Strategies, rows: list[dict[str, Any]], tables: Tables) -> Iterator[str]:
    threshold, currency = compared.keys.threshold, compared.keys.currency
    if threshold is None:
        return
    best, second, *_ = sorted(range(len(rows)), key=lambda at: -rows[at]["net_benefit"])
    label, benefit = rows[best]["scenario"], rows[best]["net_benefit"]
    said = f"At {amount(threshold, currency)} a QALY, {label} is the best choice"
    said += f", with a net benefit of {amount(benefit, currency)}." if best else "."
    if "acceptability" in tables:
        chance = tables["acceptability"].filter(threshold=threshold)["probability"][best]
        worth = tables["value_of_information"].filter(threshold=threshold)["evpi"][0]
        said += f" It is the best in {chance:.0%} of the draws."
        said += f" Removing all doubt would be worth {amount(worth, currency)}." * bool(worth)
    else:
        benefits = compared.net_benefits(threshold)
        lead = benefits[:, best] - benefits[:, second]
        if lead.any() and decisions.ratio_interval(lead, lead) is None:
            said += f" Its lead over {rows[second]['scenario']} may be chance."
    yield said


def _against_base(compared: Strategies, row: Mapping[str, Any], by_chance: bool) -> Iterator[str]:
    keys, base = compared.keys, compared.labels[0]
    cost, qalys, beyond = row["extra_cost"], row["qalys_gained"], row["qalys_gained_beyond"]
    money = (
        f"{'costs' if cost > 0 else 'saves'} {amount(cost, keys.currency)}{' more' * (cost > 0)}"
    )
    health = f"{'gains' if qalys > 0 else 'loses'} {amount(qalys)} QALYs"
    said = f"Against {base}, {row['scenario']} {money if cost else 'costs the same'} and "
    said += health if qalys else "gives the same QALYs"
    lower, upper = row["icer_to_base_lower"], row["icer_to_base_upper"]
    if cost * qalys > 0:
        said += f": {amount(cost / qalys, keys.currency)}"
        said += " per QALY gained" if qalys > 0 else " saved per QALY lost"
        if by_chance and lower is not None and amount(lower) != amount(upper):
            said += (
                f" (allowing for chance, {amount(lower) if lower > 0 else 0} to {amount(upper)})"
            )
    yield f"{said}."
    if qalys and lower is None:
        yield f"The change in QALYs may be chance: add {'replicates' if by_chance else 'draws'}."
    if abs(beyond) > 0.02 * abs(qalys):
        change = f"{amount(beyond)} QALYs {'gained' if beyond > 0 else 'lost'} after the run's end"
        yield f"That {'includes' if keys.count_beyond else 'leaves out'} {change}."


def _dominance(rows: list[dict[str, Any]]) -> Iterator[str]:
    base, parts = rows[0]["scenario"], []
    for row in sorted(rows, key=lambda row: row["cost"]):
        label, rival = row["scenario"], row["compared_with"]
        if row["status"] == decisions.DOMINATED:
            parts.append(f"{label} is dominated by {rival}, which is no dearer and no worse")
        elif row["status"] == decisions.EXTENDEDLY_DOMINATED:
            parts.append(f"{label} is extendedly dominated, as a mix of two others does better")
        elif rival not in (None, base):
            parts.append(f"{label} costs {amount(row['icer'])} per QALY beyond those of {rival}")
    if parts:
        yield f"Among all {len(rows)}: {'; '.join(parts)}."


def _method(compared: Strategies) -> str:
    costs, effects = (f"{100 * rate:g}%" for rate in compared.base.discount_rates)
    said = f"Costs are discounted at {costs} a year, and QALYs at {effects}."
    if costs == effects:
        said = (
            "Nothing is discounted." if costs == "0%" else f"All is discounted at {costs} a year."
        )
    payers = ", ".join(compared.keys.perspective)
    return said + f" Only the costs of {payers} count." * bool(payers)
