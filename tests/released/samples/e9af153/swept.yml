version: 1
name: A bill at two prices
time: {start: 2024-06-03, end: 2024-06-03 02:00, step: 1 h}
record: [load]
components:
  load: {model: profile, daily: [1 kW]}
  tariff: {model: tariff, buy: 0.2, fees: {network: 0.1}}
  meter: {model: meter}
