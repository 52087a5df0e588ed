version: 1
algorithm: gradient
nodes:
  - {id: 4, address: "127.0.0.1:9104", supply: -2}
  - {id: 3, address: "127.0.0.1:9103"}
  - {id: 5, address: "127.0.0.1:9105"}
  - {id: 2, address: "127.0.0.1:9102"}
edges:
  - {from: 3, to: 4, lower: 4, upper: 8}
  - {from: 4, to: 5, lower: 3, upper: 7}
  - {from: 2, to: 4, upper: 4}
faults:
  delay_ms: [0, 5]
  drop: 0.2
  duplicate: 0.05
  seed: 7
local:
  id: 4
  root: 1
  parent: 2
  edge_numbers: [2, 3, 5]
  network: "472c760c07d7d79e"
