version: 2
algorithm: gradient
fit: absolute
gap: 0.001
nodes:
  - {id: outside, open: true}
  - {id: a, address: "a.example:9000", supply: 5, x: -112.3, y: 33.6}
  - {id: b, x: -112.25, y: 33.6}
edges:
  - {from: outside, to: a, lower: 0, count: 1000, sigma: 25, name: "west entry"}
  - {from: a, to: b, lower: -10, upper: 1200, cost: -0.25, count: 940.5, name: "007"}
  - {from: b, to: outside, lower: 0, cost: 2.5}
