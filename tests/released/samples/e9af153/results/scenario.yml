version: 1
name: Two homes over a month's end
seed: 0
time: {start: '2024-05-31', end: '2024-06-02', step: 6 h, timezone: Europe/Paris}
members: [ann, bob]
currency: EUR
record: ['*.power', battery.soc, meter.import_power]
components:
  load:
    model: profile
    daily: [1 kW, 1 kW, 1 kW, 3 kW]
  roof:
    model: profile
    role: generation
    members: [ann]
    daily: [0 kW, 3 kW, 3 kW, 0 kW]
  battery:
    model: battery
    members: [ann]
    capacity: 4 kWh
    max_power: 2 kW
    wear_cost: 0.01
  control:
    model: optimizer
    controls: [battery]
    horizon: all
    forecast: perfect
  outage:
    model: outage
    events:
    - {start: 2024-06-01 18:00, duration: 6 h}
  tariff:
    model: tariff
    buy: 0.2
    sell: 0.05
    standing_charge: 12 EUR/month
    fees: {network: 0.08}
    peak_charges:
    - {price: 4.5}
    vat: 21 %
    carbon_intensity: 200 g/kWh
  meter: {model: meter, unserved_price: 1}
  community: {model: aggregator, sharing: proportional}
