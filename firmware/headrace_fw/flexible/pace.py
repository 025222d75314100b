"""The powers of a load that has a range. `seconds` is how much of each slot it may use."""

from headrace_fw.flexible.load import Load


def at_full_power_s(load: Load, seconds: list[int], powers_w: list[int]) -> list[int]:
    """How long it would take at its rating to get what each slot gives."""
    rated_w = load.rating.rated_w
    return [span_s * min(power_w, rated_w) // rated_w for span_s, power_w in zip(seconds, powers_w)]


def raised_to_the_need_w(load: Load, seconds: list[int], powers_w: list[int]) -> list[int]:
    """These powers, all raised by the least with which it finishes in good time.

    A peak is billed by its highest interval, so what is lacking is spread over them all.
    """
    rated_w, seconds = load.rating.rated_w, list(seconds)
    last = max(slot for slot, span_s in enumerate(seconds) if span_s or not slot)
    seconds[last] = max(seconds[last] - load.spare_s, 0)
    enough_w = [rated_w] * len(seconds)
    too_little_w, most_w, more_w = -1, rated_w - min(powers_w), 0
    while too_little_w < more_w < most_w:
        raised_w = [min(max(power_w + more_w, load.min_w), rated_w) for power_w in powers_w]
        if sum(at_full_power_s(load, seconds, raised_w)) >= load.tally.left_s():
            enough_w, most_w = raised_w, more_w
        else:
            too_little_w = more_w
        more_w = (too_little_w + most_w) // 2
    return enough_w
