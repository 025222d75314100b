"""Stores and engines that nobody builds."""

from collections.abc import Iterator

from headrace.describe.plausibility.figures import rounded
from headrace.describe.site.diesel import Diesel
from headrace.describe.site.storage import Storage

_QUICKEST_H = 5 / 60
_SLOWEST_H = {"battery": 100, "pumped_hydro": 21 * 24}
_SEASONAL = 20  # a dam that waters the fields may hold a whole season
_MOST_LOSS_PER_HOUR = 0.05
_LEAST_ROUND_TRIP = 0.2
# A litre of diesel holds 10 kWh. The best engines turn half of it into power, small petrol
# sets an eighth.
_LITRES_PER_KWH = 0.17, 0.9


def store_doubts(store: Storage, rating_in_doubt: bool) -> Iterator[str]:
    """With a rating already in doubt, the time to fill would only say the same again."""
    size = f"storage.capacity_kwh is {rounded(store.capacity_kwh)} kWh"
    larger = "Is it in Wh, or the rating in MW?"
    if store.head_m:
        size += f" (volume_m3 {rounded(store.volume_m3 or 0)}, head_m {rounded(store.head_m)})"
        larger = "Is it in Wh, or the volume in litres?"
    for key, verb in () if rating_in_doubt else (("charge_kw", "fill"), ("discharge_kw", "empty")):
        power_kw = getattr(store, key)
        hours = store.capacity_kwh / power_kw if power_kw else 1.0
        at = f"{size}, which at {key} {rounded(power_kw)} takes"
        if hours > _SLOWEST_H[store.kind] * (_SEASONAL if store.has_flows else 1):
            yield f"{at} {hours / 24:,.0f} days to {verb}. {larger}"
            break
        if hours < _QUICKEST_H:
            yield f"{at} {rounded(hours * 3600)} s to {verb}. Is it in MWh, or the rating in W?"
            break
    if store.loss_per_hour > _MOST_LOSS_PER_HOUR:
        yield (
            f"storage.loss_per_hour is {store.loss_per_hour:g}, so a full store loses "
            f"{1 - (1 - store.loss_per_hour) ** 24:.0%} in a day. Is it a percentage? "
            f"For {store.loss_per_hour:g} %, write {store.loss_per_hour / 100:g}."
        )
    if (round_trip := store.charge_efficiency * store.discharge_efficiency) < _LEAST_ROUND_TRIP:
        yield (
            f"storage.charge_efficiency and discharge_efficiency return {round_trip:.0%} of what "
            "is stored. Is one of them the loss? For a loss of 10 %, write 0.9."
        )


def diesel_doubts(diesel: Diesel) -> Iterator[str]:
    a, b, c = diesel.fuel_curve
    rated_kw = diesel.rated_kw
    litres_per_kwh = a * rated_kw + b + c / rated_kw
    least, most = _LITRES_PER_KWH
    if least <= litres_per_kwh <= most:
        return
    if litres_per_kwh < least:
        cause = "Is it in gallons, or made for a smaller set?"
    elif a * rated_kw > max(b, c / rated_kw):
        cause = "Its first number is multiplied by P², and for most engines is 0."
    else:
        cause = "Is it in grams or millilitres, or made for a larger set?"
    yield (
        f"diesel.fuel_curve burns {rounded(litres_per_kwh)} L a kWh at full load, where real "
        f"engines burn about 0.3. {cause} A usual {rounded(rated_kw)} kW set has "
        f"[0, 0.246, {0.08 * rated_kw:.2f}]."
    )
