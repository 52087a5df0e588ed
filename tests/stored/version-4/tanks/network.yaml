version: 4
algorithm: gradient
nodes:
  - {id: well, open: true}
  - {id: tower, stock: LT1, stock_sigma: 0.02, stock_factor: 50}
  - {id: town, open: true}
edges:
  - {from: well, to: tower, name: FT1}
  - {from: tower, to: town, name: FT2}
