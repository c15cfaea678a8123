version: 1
name: A load at two sizes
time: {start: 2024-06-03, end: 2024-06-03 02:00, step: 1 h}
record: [load]
components:
  load: {model: profile, daily: [1 kW]}
  meter: {model: meter}
