version: 4
algorithm: gradient
nodes:
  - {id: well, address: "well.example:9000", supply: 3}
  - {id: pump, address: "pump.example:9000"}
  - {id: town, address: "town.example:9000", supply: -3}
  - {id: mast, address: "mast.example:9000"}
edges:
  - {from: well, to: pump, lower: 0, upper: 7}
  - {from: pump, to: town, lower: 0, upper: 9}
faults:
  drop: 0.2
  links:
    - {from: mast, to: well, burst: 2}
  burst: 3
  outages: {up_ms: 900, down_ms: 20}
communication:
  - {from: well, to: pump}
  - {from: pump, to: town}
  - {from: town, to: mast}
  - {from: mast, to: well}
