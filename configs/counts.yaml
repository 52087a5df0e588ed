# An hour's traffic counts along a main road with two junctions. They do not add up:
# 1,000 + 210 enter the first junction and 1,090 leave it, and the ramp was not counted at all.
nodes:
  - {id: west, open: true, x: 0, y: 0}
  - {id: mill, x: 400, y: 0}
  - {id: bridge, x: 800, y: 0}
  - {id: east, open: true, x: 1200, y: 0}
  - {id: north, open: true, x: 400, y: 250}
  - {id: south, open: true, x: 800, y: -250}
edges:
  - {from: west, to: mill, count: 1000, name: west entry}
  - {from: north, to: mill, count: 210, name: Mill Lane}
  - {from: mill, to: bridge, count: 1090, name: High Street}
  - {from: bridge, to: east, count: 820, name: east exit}
  - {from: bridge, to: south, name: ramp}
