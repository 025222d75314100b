"""The report of a search over sizes: lifetime cost against each size that was varied."""

from collections.abc import Sequence
from pathlib import Path

import msgspec

from headrace.describe.by_slot.feed_updates import feed_credits
from headrace.describe.site import Site
from headrace.watch.report.html import Tile, money, write_page

_MOST_ROWS = 20


class Sizing(msgspec.Struct, frozen=True):
    """One candidate. Each key of `sizes` is a label with its unit; `operating_cost` is a year's."""

    sizes: dict[str, float]
    capital_cost: float
    operating_cost: float
    net_present_cost: float
    cost_of_energy: float


def write_sizing_report(
    path: Path, site: Site, candidates: Sequence[Sizing], notes: Sequence[str] = ()
) -> None:
    """`candidates` has the best first. Each of `notes` is a paragraph under the totals."""
    best, currency = candidates[0], site.currency
    varied = [label for label in best.sizes if len({c.sizes[label] for c in candidates}) > 1]
    labels = varied or list(best.sizes)
    write_page(
        path,
        "sizing.html",
        name=site.name,
        heading="Sizes",
        period=f"the best of {len(candidates):,} tried",
        currency=currency,
        tiles=[
            *(Tile(label, f"{best.sizes[label]:,g}", "the best size") for label in labels),
            Tile("Lifetime cost", money(best.net_present_cost, currency, 0), "in today's money"),
            Tile("To build", money(best.capital_cost, currency, 0), ""),
            Tile("To run", money(best.operating_cost, currency, 0), "a year"),
            Tile("Cost of energy", money(best.cost_of_energy, currency, 3), "per kWh"),
        ],
        varied=varied,
        headings=[*labels, "Lifetime", "To build", "To run a year", "Per kWh"],
        rows=[
            [
                *(f"{each.sizes[label]:,g}" for label in labels),
                money(each.net_present_cost, "", 0),
                money(each.capital_cost, "", 0),
                money(each.operating_cost, "", 0),
                money(each.cost_of_energy, "", 3),
            ]
            for each in candidates[:_MOST_ROWS]
        ],
        paragraphs=notes,
        notes=feed_credits(site),
        data={
            "labels": varied,
            "currency": currency,
            "sizes": [[float(each.sizes[label]) for each in candidates] for label in varied],
            "costs": [float(each.net_present_cost) for each in candidates],
        },
    )
