version: 3
algorithm: gradient
nodes:
  - {id: a, address: "a.example:9000", key: "NKfKi73tTj8kxg7LZV+SNawbEtl66mmMVU34vx2VDy0="}
  - {id: b, address: "b.example:9000", key: ["tJ8MEngY2D8fcS22p//vSb/5NiEfSVIqD0/qAb040Bg=", "MPNgc/CMnP64Ju8T9v8kgS7OsLLxVMbBUvMu6RZwLgw="]}
  - {id: c, address: "c.example:9000"}
edges:
  - {from: a, to: b}
  - {from: b, to: c}
  - {from: c, to: a}
