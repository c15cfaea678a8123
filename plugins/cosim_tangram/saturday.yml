# An invented day. `cosim tangram` solves it when it is given no case.
name: A sunny Saturday
production:
  sum:
    roof: {power: [0, 0.9, 2.1, 2.9, 3, 2.4, 0.9, 0], start: 6, step: 2 h, between: line}
    wind: {power: 0.3 kW, duration: 24 h}
fixed:
  fridge: {power: 150 W, duration: 24 h}
  dinner: {power: 1.5 kW, start: "19:00", duration: 1 h}
demands:
  pool pump: [[0, 0], [0, 0.8], [6, 0.8], [6, 0]]
  car: {power: 2.3 kW, duration: 3 h, earliest: "12:00", deadline: "22:00", priority: 2}
  laundry:
    parts:
      - {power: [2, 0.3, 0.6], step: 30 min}
      - {power: 1.8 kW, duration: 90 min}
    max_pause: 2 h
prices: {buy: [[0, 0.15], [8, 0.25], [22, 0.15]], sell: 0.05}
