# Does it pay to replace a gas boiler by a heat pump and a cylinder?
#   cosim appraise boiler-or-heat-pump.yml
# `cosim run` keeps both, as a hybrid: the heat pump goes first, and the boiler gives what it lacks.
# The prices and the data sheet are made up. Put in those of your bills and your offer.
version: 1
name: Boiler or heat pump
currency: EUR
time: {start: 2021-01-01, end: 2022-01-01, step: 1 h, timezone: America/New_York}
members: [home]
components:
  weather: {model: weather, typical_year: greensboro}
  house:
    model: building
    floor_area: 140 m²
    construction: renovated
    yearly_gas: 14000 kWh        # last year's bill, less what went to hot water
    boiler_efficiency: 85 %
    comfort_max: 40 °C           # nothing cools it in summer, either way
  thermostat: {model: thermostat, controls: [house]}
  hot_water: {model: hot_water, daily_volume: 140 L}
  appliances: {model: appliance_load, daily_energy: 8 kWh}

  boiler: {model: boiler, fuel: gas, efficiency: 85 %, fuel_price: 0.11, standing_charge: 12 EUR/month}

  heat_pump:
    model: heat_pump
    mode: heating
    data_sheet:
      A-7/W35: {heat: 7.0 kW, cop: 2.9}
      A2/W35: {heat: 7.8 kW, cop: 3.8}
      A7/W35: {heat: 8.5 kW, cop: 4.7}
      A-7/W55: {heat: 6.4 kW, cop: 2.0}
      A7/W55: {heat: 7.9 kW, cop: 3.0}
    heating_curve: [{outdoor: -10 °C, supply: 50 °C}, {outdoor: 15 °C, supply: 30 °C}]
    backup_heater: 6 kW
  cylinder: {model: cylinder, volume: 250 L}

  purchase:
    model: investment
    of: [heat_pump, cylinder]
    replaces: [boiler]
    price: 13000
    subsidy: 30 %
    lifetime: 20 years

  tariff: {model: tariff, buy: 0.27, carbon_intensity: 0.3 kg/kWh}
  meter: {model: meter}
