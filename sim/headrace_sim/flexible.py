"""A flexible load as the plant has it. MicroPython and CPython."""

from headrace_fw.signals import Command


class Appliance:
    """It draws what it is told, until it has taken `room_wh`: a tank gets hot, or a car full."""

    def __init__(self, field: str, rated_w: float) -> None:
        self.field = field
        self.rated_w = rated_w
        self.room_wh = float("inf")
        self.power_w = 0.0  # what it asks for; like the site's, its meter shows that
        self.total_wh = 0.0

    def follow(self, command: Command, hours: float) -> float:
        commanded_w: int = getattr(command, self.field, 0)
        self.power_w = min(commanded_w, self.rated_w, self.room_wh / hours)
        return self.power_w

    def take(self, share: float, hours: float) -> None:
        """Book this share of its power, which is less than all where the supply fell short."""
        taken_wh = self.power_w * share * hours
        self.room_wh = max(self.room_wh - taken_wh, 0.0)
        self.total_wh += taken_wh
