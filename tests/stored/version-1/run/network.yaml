version: 1
algorithm: gradient
edges:
  - {from: port, to: depot, lower: 7, upper: 12}
  - {from: depot, to: yard, lower: 1, upper: 20}
  - {from: yard, to: depot, lower: 1, upper: 20}
  - {from: yard, to: market, lower: 1, upper: 4}
  - {from: market, to: port, lower: 1, upper: 15}
