"""What Headrace has built in: alarms, inverter profiles and examples."""

from pathlib import Path

from headrace.common.explain import alarm_names, alarm_sentences
from headrace.describe.examples import example_names, example_path
from headrace.describe.inverters.catalogue import built_in_profiles, find_profile
from headrace_fw import alarms
from support.reference.markdown import sentence, table_of

_LINKS = {"rs485": "RS-485", "tcp": "Wi-Fi"}
_ENDS = {
    "timer": "A daily timer",
    "window": "A window",
    "time_out": "A time-out",
    "never": "Nothing",
}


def alarms_table(*, notices):
    bits = [each for name, each in vars(alarms).items() if name.isupper() and name[0] != "_"]
    mask = sum(each for each in bits if each.bit_count() == 1)
    mask &= alarms.NOTICES if notices else ~alarms.NOTICES
    rows = zip([f"`{name}`" for name in alarm_names(mask)], alarm_sentences(mask), strict=True)
    return table_of(("Name", "What it means, and what to do"), rows)


def profiles_text():
    profiles = {f"`{name}`": find_profile(name, Path()) for name in built_in_profiles()}
    abilities = []
    for name, each in profiles.items():
        can = each.modes.export, each.modes.curtail, each.read.diesel_w, each.parallel != "no"
        marks = ("yes" if it else "no" for it in can)
        abilities.append((name, each.name, _LINKS[each.link], *marks, _ENDS[each.ends]))
    headings = "Sells from the battery", "Curtails", "Generator", "In parallel"
    cautions = [(name, sentence(each.caution)) for name, each in profiles.items()]
    return "\n\n".join(
        [
            table_of(("`profile`", "For", "Link", *headings, "What ends a mode"), abilities),
            table_of(("`profile`", "Caution"), cautions),
        ]
    )


def examples_table():
    first_lines = {
        name: example_path(name).read_text("utf-8").split("\n")[0] for name in example_names()
    }
    return table_of(
        ("Example", "Plant"), [(f"`{name}`", line[2:]) for name, line in first_lines.items()]
    )
