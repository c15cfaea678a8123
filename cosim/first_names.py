"""The names of the first release's models and other built-in things. This list never grows.

No other plugin may take one of them. A built-in with any later name gives way to another plugin's
thing of that name, since that plugin may be the older of the two.
"""

_NAMES = """
    Curtailable Cycle Dispatchable MobileStore Store ThermalZone aggregator appliance
    appliance_load battery daily_mean electric_car fixed generator heat_pump hemstoec hot_water
    house indoor_temperature internal_price italy markov meter mosaik mosaik_device nem12
    optimizer outage perfect persistence pmv price_storage profile proportional pv regular_load
    resistive_heater self_consumption sweep tangram tank tariff thermal_balance thermostat
    weather wide
"""
FIRST_NAMES = frozenset(_NAMES.split())
