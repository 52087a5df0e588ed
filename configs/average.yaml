# Five sensors agree on the average of their readings, in whole numbers, while half of all packets are lost.
# The readings add up to 87, so each sensor ends with 17 or 18.
fit: squares
nodes:
  # A reading is a supply.
  - {id: a, supply: 20}
  - {id: b, supply: 7}
  - {id: c, supply: 13}
  - {id: d, supply: 42}
  - {id: e, supply: 5}
  # Each sensor has an open node of its own, which takes what the sensor keeps.
  - {id: a-keeps, open: true}
  - {id: b-keeps, open: true}
  - {id: c-keeps, open: true}
  - {id: d-keeps, open: true}
  - {id: e-keeps, open: true}
edges:
  # Passing units on is free. Any edges will do that lead from every sensor to every other.
  - {from: a, to: b, lower: 0}
  - {from: b, to: c, lower: 0}
  - {from: c, to: d, lower: 0}
  - {from: d, to: e, lower: 0}
  - {from: e, to: a, lower: 0}
  # Keeping x costs x squared, and a sum of squares is least when the shares are as even as they can be.
  - {from: a, to: a-keeps, lower: 0, count: 0}
  - {from: b, to: b-keeps, lower: 0, count: 0}
  - {from: c, to: c-keeps, lower: 0, count: 0}
  - {from: d, to: d-keeps, lower: 0, count: 0}
  - {from: e, to: e-keeps, lower: 0, count: 0}
faults: {drop: 0.5}
