"""The board's readings in the site file's units."""

from headrace_fw.signals import FULL_BP, SILENT

# The end of a firmware field's name: what it becomes, and what its value is divided by.
_UNITS = {"w": ("_kw", 1000), "bp": ("", FULL_BP), "mhz": ("_hz", 1000), "lh": ("_m3_h", 1000)}


def input_name(field: str) -> str:
    """The site file's name for a field of the firmware's Readings."""
    stem, _, unit = field.rpartition("_")
    return stem if unit in _UNITS else field


def in_units(field: str, raw: int) -> tuple[str, float | bool | None]:
    """Its name with the unit, and its value, which is None if the sensor is silent."""
    suffix, divisor = _UNITS.get(field.rpartition("_")[2], ("", 0))
    value = raw / divisor if divisor else bool(raw)
    return input_name(field) + suffix, None if raw == SILENT else value
