"""A plant whose load meter shows nothing while its bus is dead."""

from support.control import DIESEL, Loop

SET = DIESEL | {"warm_up_s": 20, "cool_down_s": 30}


def island(*quirks, tick_s=1, load_w=1000, **tables):
    loop = Loop(tick_s, emulator={"quirks": ["dead_bus_meter", *quirks]}, **tables)
    return loop.world(load_w=load_w, available_w=0)


def unserved_s(loop):
    return loop.plant.take_totals()["unserved_wh"] * 3600 / loop.plant.load_w
