version: 3
id: a
address: "a.example:9000"
supply: 0.125
resolution: 0.005
neighbours:
  b: "b.example:9000"
edges:
  - {to: b, lower: 0.101, upper: 0.6}
