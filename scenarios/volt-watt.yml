# Thirteen roofs raise the voltage along a rural line, and their inverters cut back as it rises.
# Each follows from the other within a step, so the loop is declared. It needs the extra `grid`.
version: 1
name: Volt-watt control on a low-voltage feeder
time: {start: 2021-05-10, end: 2021-05-11, step: 1 h, timezone: America/New_York}
seed: 3
members: 13
components:
  weather: {model: weather, typical_year: greensboro}
  load:
    model: profile
    daily: [3, 3, 6, 5, 5, 7, 12, 7]
    daily_energy: {normal: [22 kWh, 6 kWh], min: 8 kWh}
  roof: {model: pv, peak_power: 12 kW}
  curve: {model: volt_watt, rated_power: 12 kW, start_voltage: 1.01, end_voltage: 1.05}
  tariff: {model: tariff, buy: 0.15, sell: 0.05}
  meter: {model: meter}
  grid: {model: power_flow, network: create_kerber_landnetz_freileitung_1}
loops:
  - {port: grid.voltage, tolerance: 1e-6, initial: 1, relaxation: 70 %}
