"""The services, by their names in the site file."""

from headrace.read.feeds.energy_charts import EnergyCharts
from headrace.read.feeds.entsoe import Entsoe
from headrace.read.feeds.eskomsepush import EskomSePush
from headrace.read.feeds.feed import Feed
from headrace.read.feeds.octopus import Octopus
from headrace.read.feeds.open_meteo import OpenMeteo

SERVICES: dict[str, type[Feed]] = {
    "energy-charts": EnergyCharts,
    "entsoe": Entsoe,
    "octopus": Octopus,
    "open-meteo": OpenMeteo,
    "eskomsepush": EskomSePush,
}
