version: 1
algorithm: gradient
nodes:
  - {id: town, address: "town.example:9000"}
  - {id: well, address: "well.example:9000"}
edges:
  - {from: well, to: town}
  - {from: town, to: well}
local:
  id: town
  root: town
  children: [well]
  edge_numbers: [0, 1]
  network: "7d945ffee3e93fc8"
# This node's place in the whole network: 2
