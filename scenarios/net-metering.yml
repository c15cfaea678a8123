# Two equal homes with equal roofs, for a year. One is under net metering: a kWh exported cancels a kWh
# imported, and spare kWh carry over. The other is under net billing: it sells its exports as they flow.
# Every price is invented.
version: 1
name: Net metering against net billing
time: {start: 2023-01-01, end: 2024-01-01, step: 1 h, timezone: America/New_York}
currency: USD
members: [net_metering, net_billing]
components:
  weather: {model: weather, typical_year: greensboro}
  load: {model: profile, daily: [0.5 kW, 0.5 kW, 1.1 kW, 0.7 kW, 0.7 kW, 1.0 kW, 1.9 kW, 1.1 kW]}
  roof: {model: pv, peak_power: 5 kW, tilt: 25 deg}
  tariff:
    model: tariff
    buy: 0.14
    sell: 0.05
    standing_charge: 10 USD/month
    tiers: [{above: 300 kWh, surcharge: 0.04}]
    minimum_bill: 15
    netting: {method: [energy, none], surplus_price: 0.03}
  meter: {model: meter}
