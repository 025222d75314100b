from headrace.common.explain import alarm_names, alarm_sentences, reason_name, reason_sentence
from headrace_fw import alarms, reasons
from support.paths import DOCS


def codes(module):
    names = (name for name in vars(module) if name.isupper() and not name.startswith("_"))
    return {name.lower(): getattr(module, name) for name in names if name != "NOTICES"}


def test_a_reason_names_its_target_and_the_next_price():
    sentence = reason_sentence(reasons.CHARGE_FROM_GRID, 8000, "peak starts at 06:00")
    assert sentence == "pumping from the grid to 80 %: peak starts at 06:00"
    assert reason_sentence(reasons.CHARGE_FROM_GRID, battery=True).startswith("charging from the")


def test_a_price_is_not_given_as_the_cause_of_a_rest():
    assert "peak" not in reason_sentence(reasons.RESTING, 8000, "peak starts at 06:00")


def test_every_reason_has_its_own_name_and_sentence():
    known = codes(reasons)
    assert {reason_name(code): code for code in known.values()} == known
    assert len({reason_sentence(code, 5000) for code in known.values()}) == len(known)


def test_every_alarm_has_its_name_its_advice_and_its_row_in_the_manual():
    manual = (DOCS / "safety.md").read_text("utf-8")
    for name, bit in codes(alarms).items():
        assert alarm_names(bit) == [name]
        assert alarm_sentences(bit)[0].count(". ") >= 1
        assert f"`{name}`" in manual


def test_the_most_urgent_alarm_comes_first():
    assert alarm_names(alarms.PUMP_DEAD | alarms.EMERGENCY_STOP) == ["emergency_stop", "pump_dead"]
    assert alarm_sentences(0) == []


def test_codes_from_newer_firmware_are_shown_not_dropped():
    assert alarm_names(1 << 30) == ["alarm_30"]
    assert "update" in reason_sentence(200)
