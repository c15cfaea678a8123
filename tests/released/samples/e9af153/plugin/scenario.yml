version: 1
name: Trying later-store
time: {start: 2024-06-03, end: 2024-06-05, step: 15 min, timezone: Europe/Paris}
members: 3
components:
  load: {model: profile, daily: [0.3 kW, 0.6 kW, 0.5 kW, 1.2 kW]}
  roof: {model: profile, role: generation, daily: [0 kW, 2 kW, 2 kW, 0 kW]}
  device: {model: "later_store", capacity: [2 kWh, 4 kWh, 6 kWh]}
  control: {model: self_consumption, controls: [device]}
  tariff: {model: tariff, buy: 0.25, sell: 0.05}
  meter: {model: meter}
