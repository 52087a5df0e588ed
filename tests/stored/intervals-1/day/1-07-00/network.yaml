version: 2
algorithm: gradient
edges:
  - {from: a, to: b, lower: 0, count: 100}
  - {from: b, to: a, lower: 0, count: 90}
