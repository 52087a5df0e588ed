version: 2
algorithm: gradient
nodes:
  - {id: a}
  - {id: b}
  - {id: c}
edges:
  - {from: a, to: b, lower: 0, count: 1000}
  - {from: b, to: c, lower: 0, count: 940}
  - {from: c, to: a, lower: 0, count: 1030}
