version: 1
name: Stored in format 1
seed: 0
time: {start: '2024-01-01', end: 2024-01-01 02:00, step: 1 h, timezone: Europe/Paris}
members: [ann, bob]
record: [load]
components:
  load:
    model: profile
    daily: [1 kW]
    scale: [1, 3]
  meter: {model: meter}
