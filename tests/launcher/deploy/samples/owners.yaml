# Three owners in a row, and a node that is its own. The district of north is in two pieces.
owners:
  - {id: north, address: "north.example:9000"}
  - {id: Mid & Co, address: "mid.example:9000"}
  - {id: south, address: "south.example:9000"}
nodes:
  - {id: spring, owner: north, supply: 7, x: 1, y: 2}
  - {id: works, owner: north}
  - {id: well, owner: north, supply: 3}
  - {id: gate, owner: Mid & Co, supply: 2, x: 3, y: 4}
  - {id: tower, owner: Mid & Co}
  - {id: sluice, owner: Mid & Co}
  - {id: town, owner: south, open: true}
  - {id: suburb, owner: south}
  - {id: farm, address: "farm.example:9000", supply: -4}
edges:
  - {from: spring, to: works, upper: 9, name: aqueduct}
  - {from: works, to: gate, upper: 9}
  - {from: well, to: gate, upper: 9}
  - {from: gate, to: tower, upper: 20}
  - {from: gate, to: sluice, upper: 5, cost: 1}
  - {from: tower, to: sluice, upper: 20, cost: 2}
  - {from: sluice, to: town, upper: 20}
  - {from: town, to: suburb, upper: 5, cost: 3}
  - {from: sluice, to: farm, upper: 20}
  - {from: suburb, to: farm, upper: 5}
