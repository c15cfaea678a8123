# Should this home buy a roof and a battery, and how big? The export and every price are invented.
#   cosim appraise roof-and-battery.yml
#   cosim size roof-and-battery.yml --vary components.roof.peak_power="2 kW,4 kW,6 kW,8 kW,10 kW" \
#     --vary components.battery.capacity="0 kWh,3 kWh,6 kWh,9 kWh"
version: 1
name: A roof and a battery
time: {start: 2025-01-01, end: 2026-01-01, step: 1 h, timezone: America/New_York}
currency: USD
members: [home]
components:
  weather: {model: weather, typical_year: greensboro}
  load: {model: profile, file: roof-and-battery/export.csv, repeat: by_weekday}
  roof: {model: pv, peak_power: 6 kW, tilt: 25 deg}
  battery: {model: battery, capacity: 6 kWh, max_power: 3 kW, initial_soc: 0 %}
  control: {model: self_consumption, controls: [battery]}
  tariff: {model: tariff, buy: 0.28, sell: 0.04, standing_charge: 12 USD/month}
  meter: {model: meter}

  panels:
    model: investment
    of: [roof]
    price: 2000
    price_per: {roof.peak_power: 1400}
    subsidy: 20 %
    upkeep: 60
    lifetime: 25 years
    ageing: {roof.peak_power: 0.5 %/year}
  storage:
    model: investment
    of: [battery]
    price_per: {battery.capacity: 550}
    lifetime: 12 years
    ageing: {battery.capacity: 2 %/year}
