version: 3
id: b
address: "b.example:9000"
neighbours:
  a: "a.example:9000"
  c: "c.example:9000"
edges:
  - {to: a, upper: 9}
incoming:
  - {from: a, lower: 0, upper: 10}
  - {from: c, upper: 2.5}
