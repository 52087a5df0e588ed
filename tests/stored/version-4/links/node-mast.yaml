version: 4
algorithm: gradient
round_ms: 10
nodes:
  - {id: mast, address: "mast.example:9000"}
  - {id: town}
  - {id: well, address: "well.example:9000"}
edges: []
faults:
  drop: 0.2
  links:
    - {from: mast, to: well, burst: 2}
  burst: 3
  outages: {up_ms: 900, down_ms: 20}
local:
  id: mast
  root: mast
  network: c0c3e2e732daa588
communication:
  - {from: town, to: mast}
  - {from: mast, to: well}
routing:
  longest: 3
  depth: 1
  routes:
    - {from: pump, to: well, hops: 3, previous: town, next: well, apart: true}
    - {from: town, to: pump, hops: 3, previous: town, next: well, apart: true}
