# The grid fails on two winter evenings. The car feeds the home through the first, and must still be
# charged by morning. In the second it comes home late, and the generator bridges the gap.
# Without the optimizer nothing takes over: the house cools, the fridge warms, and dinner waits.
version: 1
name: A car and a generator through two outages
time: {start: 2024-01-15, end: 2024-01-18, step: 15 min, timezone: America/Toronto}
members: [home]
components:
  weather: {model: weather, latitude: 45.4 deg, longitude: -75.7 deg, temperature: -8 degC}
  heater: {model: regular_load, kind: space_heater}
  fridge: {model: regular_load, kind: fridge}
  stove: {model: appliance, kind: stove, probability: 100 %, spread: 0 min}
  car:
    model: electric_car
    max_discharge: 5 kW
    min_soc: 30 %
    wear_cost: 0.1
    trips:
      - {from: "08:00", to: "17:00", days: [mon, wed], energy: 8 kWh}
      - {from: "08:00", to: "22:00", days: tue, energy: 20 kWh}
  generator: {model: generator, max_power: 3 kW, price: 0.6}
  outage:
    model: outage
    events:
      - {start: 2024-01-15 17:30, duration: 5 h}
      - {start: 2024-01-16 17:00, duration: 7 h}
  tariff: {model: tariff, buy: {preset: ontario_2019}}
  meter: {model: meter}

  # To see that, add: --set components.optimizer=null
  optimizer:
    model: optimizer
    horizon: all
    forecast: perfect
    controls: [heater, fridge, stove, car, generator]
