"""A store and a source behind one inverter, in closed loop with the plant."""

from headrace_fw.signals import SILENT
from support.control import BATTERY, DIESEL
from support.farm import Farm
from support.sites import steady_source


def test_a_store_behind_a_shared_inverter_is_never_told_to_charge_and_discharge_at_once():
    tables = {"grid": None, "flexible": None, "inverter": {"ac_limit_kw": 2}}
    farm = Farm(tick_s=1, storage=BATTERY, source=steady_source(3), planned=0, **tables)
    assert farm.world(2500, 0).run(10)[-1].discharge_w == 2000
    farm.lies = {"source_w": SILENT}
    assert not any(each.charge_w and each.discharge_w for each in farm.run(60))


def test_the_set_carries_what_a_shared_inverter_cannot_whatever_sun_is_forecast():
    tables = {"grid": None, "flexible": None, "inverter": {"ac_limit_kw": 2}, "diesel": DIESEL}
    storage = BATTERY | {"discharge_min_run_minutes": 30}
    farm = Farm(tick_s=1, storage=storage, source=steady_source(3), planned=0, **tables)
    farm.world(1000, 0).run(10)
    farm.lies = {"source_w": SILENT}
    farm.world(2500, 0).run(60, charge_w=500)
    assert all(each.diesel_w >= 500 for each in farm.run(300))
