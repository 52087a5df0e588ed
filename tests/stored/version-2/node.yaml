version: 2
id: pump
address: "pump.example:9000"
supply: 3
round_ms: 20
fit: absolute
gap: 0.001
neighbours:
  well: "well.example:9000"
  "no": "[2001:db8::1]:9000"
edges:
  - {to: "no", lower: 2, upper: 9, count: 5.5, sigma: 2, name: main}
  - {to: pump, lower: 0, upper: 1, cost: -0.25}
faults:
  drop: 0.2
