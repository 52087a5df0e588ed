version: 4
algorithm: gradient
nodes:
  - {id: well, value: 0}
  - {id: town, value: 2.5}
  - {id: pump, value: -7}
edges:
  - {from: well, to: town}
  - {from: town, to: pump}
  - {from: pump, to: well}
faults:
  drop: 0.3
stuck_rounds: 50
