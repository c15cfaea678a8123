# A tariff like that of Flanders: each month pays for its highest quarter hour, and at least for 2.5 kW.
# The battery shaves that peak, knowing only the past. Every price is invented.
# To see the bill without it, add: --set components.battery=null --set components.control=null
version: 1
name: A capacity tariff, and a battery that shaves the peak
time: {start: 2023-02-01, end: 2023-03-01, step: 15 min, timezone: Europe/Brussels}
seed: 1
currency: EUR
members: [home]
components:
  base_load: {model: appliance_load, daily_energy: 9 kWh}
  oven: {model: appliance, kind: oven}
  stove: {model: appliance, kind: stove}
  dishwasher: {model: appliance, kind: dishwasher}
  battery: {model: battery, capacity: 7 kWh, max_power: 4 kW}
  tariff:
    model: tariff
    buy: 0.14
    standing_charge: 6 EUR/month
    fees: {network: 0.05, excise: 0.05}
    peak_charges: [{price: 4.5, window: 15 min, minimum: 2.5 kW}]
    vat: 6 %
  meter: {model: meter}
  control: {model: optimizer, controls: [battery], horizon: 24 h, replan: 6 h, forecast: daily_mean}
