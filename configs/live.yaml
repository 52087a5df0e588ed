# A town's water: two sources, three districts, and pipes that cost more uphill.
# `make live` copies this to runs/live.yaml and starts its agents. Then change a bound there, and save.
version: 2

nodes:
  - {id: lake,    supply: 14,  x: 0, y: 3.2}
  - {id: well,    supply: 6,   x: 0, y: 0.6}
  - {id: works,                x: 2, y: 3.6}
  - {id: pump,                 x: 2, y: 1}
  - {id: tower,                x: 3.9, y: 2.4}
  - {id: hill,    supply: -5,  x: 5.6, y: 4}
  - {id: centre,  supply: -9,  x: 6.4, y: 2}
  - {id: harbour, supply: -6,  x: 4.8, y: 0}

edges:
  - {from: lake,    to: works,   lower: 2, upper: 14, cost: 1}
  - {from: lake,    to: pump,    lower: 0, upper: 8,  cost: 3}
  - {from: well,    to: pump,    lower: 0, upper: 9,  cost: 1}
  - {from: works,   to: tower,   lower: 1, upper: 9,  cost: 1}
  - {from: works,   to: hill,    lower: 0, upper: 4,  cost: 3}
  - {from: pump,    to: tower,   lower: 1, upper: 10, cost: 2}
  - {from: pump,    to: harbour, lower: 0, upper: 12, cost: 2}
  - {from: tower,   to: hill,    lower: 0, upper: 6,  cost: 3}
  - {from: tower,   to: centre,  lower: 2, upper: 12, cost: 1}
  - {from: harbour, to: centre,  lower: 0, upper: 5,  cost: 2}
  - {from: centre,  to: hill,    lower: 0, upper: 3,  cost: 4}
