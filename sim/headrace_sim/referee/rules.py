"""Every rule, what it rests on, and for how long it was judged or waived.

A rule is waived while anything that it rests on is. That is a sensor or an output by its name, or:

- "devices": any sensor, relay or bus is faulty, or the board may still be answering such a fault.
- "board": it has just been reset.
- "stop": the emergency stop holds the machines.
- "world": the meters may not yet show the last change of the load, the sources or the grid.
- "sources": the same, of the sources alone.
- "clock": the board's clock may be wrong.
- "override": the owner overrules the plan.
- "sleep": the sources' meter is asleep, so their forecast may stand in.
- "plan": the schedules may ask for the diesel set.
- "{} wrong": the sensor gives wrong values, as against none.
- "{} held": an earlier fault may have left the board holding this machine or load off.
- "{} seems idle": a faulty device may have shown a live bus with no load, which ends a lock-out.
"""

from collections import Counter
from math import inf

_UNDISTURBED = ("devices", "board", "stop")
_LEFT_ALONE = (*_UNDISTURBED, "override")
STORE = ("charge", "discharge")

# "{}" stands for the machine or the flexible load.
RULES = {
    "never together": STORE,
    "dead time": STORE,
    "rating": ("{}",),
    "minimum rest": ("{}",),
    "minimum run": _UNDISTURBED,
    "start limit": ("{}",),
    "warm-up": ("diesel",),
    "cool-down": _UNDISTURBED,
    "emergency stop": ("{}", "emergency_stop wrong"),
    "float switch": ("{} wrong",),
    "level limit": ("level_bp wrong", *STORE),
    "no export": ("discharge", "load_w", "source_w", "grid_present", "shed", "dump"),
    "may_charge": ("charge", "diesel", "source_w", "sources", "sleep"),
    "welded contactor": ("charge_w wrong", "discharge_w wrong", "board"),
    "back-feed": ("grid_w", "grid_present", "discharge", "diesel", "board"),
    "dry pump": ("level_bp", *STORE, "board"),
    "stuck level": (*STORE, "discharge_w", "board"),
    "trip holds": ("{}",),
    "lock-out holds": ("{}", "{} seems idle"),
    "alarm raised": ("board",),
    "load served": (*_LEFT_ALONE, "{} held"),
    "load restored": _LEFT_ALONE,
    "needless start": (*_LEFT_ALONE, "plan"),
    "needless fuel": (*_LEFT_ALONE, "plan"),
    "starter battery": _UNDISTURBED,
    "failure noticed": (*_UNDISTURBED, "diesel_w"),
    "false alarm": _UNDISTURBED,
    "sounder": ("alarm", "board"),
    "chatter": _UNDISTURBED,
    "export limit": ("devices", "board"),
    "inverter's limit": ("devices", "board", "sources"),
    "giving way": _UNDISTURBED,
    "no flexible load in an outage": _UNDISTURBED,
    "window": ("{}", "clock", "{} override"),
    "need": ("{}", "{}_w", "clock"),
    "deadline": (*_UNDISTURBED, "clock", "{} override", "{} held"),
    "peak, by charging": (*_UNDISTURBED, "clock"),
    "peak, by an idle store": (*_UNDISTURBED, "clock", "discharge held"),
}


class Violation(Exception):
    """A rule was broken. `rule` names it."""

    def __init__(self, rule: str, detail: str) -> None:
        super().__init__(rule, detail)
        self.rule = rule


class Rule:
    """One rule, for one part of the plant. While it is not `judged`, it cannot fail."""

    def __init__(self, waivers: "Waivers", name: str, part: str) -> None:
        self._waivers = waivers
        self._part = part
        self._lasted_s = 0.0
        self.name = name
        self.rests_on = frozenset(each.format(part) for each in RULES[name])
        self.judged = False

    def fail(self, detail: str) -> None:
        if self.judged:
            where = f"{self._part}: " if self._part else ""
            raise Violation(self.name, f"{where}{detail}, {self._waivers.now_s:.0f} s in")

    def limit_time(self, wrong: bool, dt_s: float, longest_s: float) -> None:
        """Fail if it is wrong for longer than this at a stretch."""
        self._lasted_s = self._lasted_s + dt_s if wrong and self.judged else 0
        if self._lasted_s > longest_s + 1e-6:
            self.fail(f"it went on for {self._lasted_s:g} s")


class Waivers:
    """`lacking` names what the site does without. A rule that rests on it does not apply."""

    def __init__(self, lacking: "list[str]") -> None:
        self.now_s = 0.0
        self.until_s: dict[str, float] = {}
        self._lacking = {*lacking, *(f"{name} wrong" for name in lacking)}
        self.waived = set(self._lacking)
        self.rules: list[Rule] = []
        self._seconds: Counter[tuple[str, bool]] = Counter()
        self._counted_s = 0.0
        self._next_end_s = inf

    def rule(self, name: str, applies: object, part: str = "") -> Rule:
        rule = Rule(self, name, part)
        if applies and not rule.rests_on & self._lacking:
            rule.judged = True
            self.rules.append(rule)
        return rule

    def waive(self, name: str, seconds: float) -> None:
        """From now on, for at least this long."""
        self.until_s[name] = max(self.until_s.get(name, 0), self.now_s + seconds)
        if name not in self.waived:
            self._review()

    def is_fitted(self, name: str) -> bool:
        return name not in self._lacking

    def sound(self, name: str) -> bool:
        return name not in self.waived

    def is_faulty(self, name: str) -> bool:
        return self.is_fitted(name) and not self.sound(name)

    def pass_time(self, dt_s: float) -> None:
        self.now_s += dt_s
        if self.now_s >= self._next_end_s:
            self._review()

    def seconds(self) -> "Counter[tuple[str, bool]]":
        """By a rule's name and whether it was judged, summed over the parts that it applies to."""
        self._review()
        return self._seconds

    def _review(self) -> None:
        span_s, self._counted_s = self.now_s - self._counted_s, self.now_s
        ends_s = {name: end_s for name, end_s in self.until_s.items() if end_s > self.now_s}
        self._next_end_s = min(ends_s.values(), default=inf)
        self.waived = self._lacking | ends_s.keys()
        for rule in self.rules:
            self._seconds[rule.name, rule.judged] += span_s  # type: ignore[assignment]
            rule.judged = rule.rests_on.isdisjoint(self.waived)
