version: 1
algorithm: gradient

nodes:
  - {id: 1, address: "127.0.0.1:9101", supply: 2}
  - {id: 2, address: "127.0.0.1:9102"}
  - {id: 3, address: "127.0.0.1:9103"}
  - {id: 4, address: "127.0.0.1:9104", supply: -2}
  - {id: 5, address: "127.0.0.1:9105"}

edges:
  - {from: 1, to: 2, lower: 2, upper: 9}
  - {from: 2, to: 3, lower: 1, upper: 5.5}
  - {from: 3, to: 4, lower: 4, upper: 8}
  - {from: 4, to: 5, lower: 3, upper: 7}
  - {from: 5, to: 1, lower: 5, upper: 6}
  - {from: 2, to: 4, upper: 4}
  - {from: 3, to: 1}

faults:
  delay_ms: [0, 5]
  drop: 0.2
  duplicate: 0.05
  seed: 7
