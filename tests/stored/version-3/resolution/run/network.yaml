version: 3
algorithm: gradient
resolution: 0.005
nodes:
  - {id: outside, open: true}
  - {id: a, supply: 0.125}
  - {id: b}
edges:
  - {from: outside, to: a, lower: 0, count: 0.42, sigma: 0.01}
  - {from: a, to: b, lower: 0.101, upper: 0.6, initial: 0.25, cost: 2}
  - {from: b, to: outside, lower: 0, count: 0.5, sigma: 0.02}
