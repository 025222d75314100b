"""The month's peak and totals as the board has metered them, as `status` shows them."""

from typing import Any

from headrace.send.link.status import Status


def month_facts(status: Status) -> dict[str, Any]:
    """Each is None on a site whose bill does not depend on it."""
    totals, month = status.totals, None
    if totals:
        uncredited_wh = sum(max(-each, 0) for each in totals.balances_wh)
        month = {
            "bought_kwh": totals.bought_wh / 1000,
            "uncredited_kwh": uncredited_wh / 1000 if totals.balances_wh else None,
            "is_whole": totals.whole_month,
        }
    return {"peak_import_kw": status.peak and status.peak.peak_w / 1000, "month": month}


def month_rows(facts: dict[str, Any]) -> list[tuple[str, str]]:
    """Labelled lines of text, which may be empty."""
    peak_kw, month = facts["peak_import_kw"], facts["month"]
    peak = "" if peak_kw is None else f"{peak_kw:.2f} kW bought, the most so far this month"
    totals = ""
    if month:
        since = "this month" if month["is_whole"] else "since the board began to meter"
        totals = f"{month['bought_kwh']:,.1f} kWh bought {since}"
        if month["uncredited_kwh"]:
            totals += f"; {month['uncredited_kwh']:,.1f} kWh sold has no credit yet"
    return [("Peak", peak), ("Month", totals)]
