version: 3
id: b
address: "b.example:9000"
neighbours:
  a: {address: "a.example:9000", key: "NKfKi73tTj8kxg7LZV+SNawbEtl66mmMVU34vx2VDy0="}
  c: {address: "c.example:9000", key: ["MCEmyakwpKpuSpvOwiHZeLoH0nTmz3sO4wc/H1t7klA=", "MPNgc/CMnP64Ju8T9v8kgS7OsLLxVMbBUvMu6RZwLgw="]}
  e: "e.example:9000"
edges:
  - {to: a, upper: 9}
