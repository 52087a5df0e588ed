version: 4
algorithm: gradient
resolution: 0.5
owners:
  - {id: north, address: "north.example:9000", key: "pCixdCHDut7sEXuUyHf0NBHxMCOmcEqWTYQ1iR2Mqhc="}
  - {id: south, address: "south.example:9000"}
nodes:
  - {id: lake, open: true, owner: north}
  - {id: works, owner: north}
  - {id: gate, owner: south}
edges:
  - {from: lake, to: works, lower: 0, count: 20, sigma: 1}
  - {from: works, to: gate, lower: 0, count: 18, sigma: 1, name: tie}
district:
  id: north
  edge_numbers: [0, 1]
  network: "3284413586dfcb50"
  staged: true
  parents:
    lake: works
    works: gate
