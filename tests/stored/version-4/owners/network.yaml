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
  - {id: town, supply: -3.5, owner: south}
  - {id: sea, address: "sea.example:9000", open: true}
edges:
  - {from: lake, to: works, lower: 0, count: 20, sigma: 1}
  - {from: works, to: gate, lower: 0, count: 18, sigma: 1, name: tie}
  - {from: gate, to: town, lower: 0, upper: 30, cost: 1}
  - {from: town, to: sea, lower: 0, count: 15, sigma: 2}
