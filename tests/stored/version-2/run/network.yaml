version: 2
algorithm: gradient
nodes:
  - {id: west, open: true, x: 0, y: 0}
  - {id: mill, x: 400, y: 0}
  - {id: bridge, x: 800, y: 0}
  - {id: east, open: true, x: 1200, y: 0}
  - {id: north, open: true, x: 400, y: 250}
  - {id: south, open: true, x: 800, y: -250}
edges:
  - {from: west, to: mill, lower: 0, count: 1000, name: "west entry"}
  - {from: north, to: mill, lower: 0, count: 210, name: "Mill Lane"}
  - {from: mill, to: bridge, lower: 0, count: 1090, name: "High Street"}
  - {from: bridge, to: east, lower: 0, count: 820, name: "east exit"}
  - {from: bridge, to: south, lower: 0, name: ramp}
