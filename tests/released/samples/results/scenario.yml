version: 1
name: Two homes on an afternoon
seed: 0
time: {start: 2024-06-03 15:00, end: 2024-06-03 21:00, step: 1 h, timezone: Europe/Paris}
members: [ann, bob]
currency: EUR
record: ['*.power', '*.soc', '*.cost', '*.discomfort', meter.import_power, meter.export_power, tariff.buy_price, community.bill, community.shared]
components:
  load:
    model: profile
    daily: [0.5 kW, 0.5 kW, 1 kW, 2 kW]
    scale: [1, 1.5]
  roof:
    model: profile
    role: generation
    members: [ann]
    daily: [0 kW, 2 kW, 4 kW, 0 kW]
  battery:
    model: battery
    members: [ann]
    capacity: 4 kWh
    max_power: 2 kW
    wear_cost: 0.01
  car:
    model: electric_car
    members: [bob]
    probability: 100 %
    spread: 0 min
    trips:
    - {from: 17:00, to: 19:00, energy: 6 kWh}
  control:
    model: optimizer
    controls: [battery]
    horizon: all
    replan: 3 h
    forecast: perfect
  tariff:
    model: tariff
    buy:
    - {from: 18:00, to: 22:00, price: 0.3}
    - {price: 0.2}
    sell: 0.05
  meter: {model: meter}
  community: {model: aggregator, sharing: proportional}
