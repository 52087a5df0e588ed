# Five nodes on one machine. Try:  wblaunch run configs/example.yaml
# Or start each by hand:           wbagent --id 1 --config configs/example.yaml
version: 1
algorithm: gradient    # or the paper's flow-change or desired-flow

nodes:                 # addresses matter only to agents started by hand
  - {id: 1, address: "127.0.0.1:9101", supply: 2}     # 2 units enter the network here
  - {id: 2, address: "127.0.0.1:9102"}
  - {id: 3, address: "127.0.0.1:9103"}
  - {id: 4, address: "127.0.0.1:9104", supply: -2}    # and leave it here
  - {id: 5, address: "127.0.0.1:9105"}

edges:                 # each needs a whole-number flow between its bounds
  - {from: 1, to: 2, lower: 2, upper: 9}
  - {from: 2, to: 3, lower: 1, upper: 5.5}            # allows 1 to 5
  - {from: 3, to: 4, lower: 4, upper: 8}
  - {from: 4, to: 5, lower: 3, upper: 7}
  - {from: 5, to: 1, lower: 5, upper: 6}
  - {from: 2, to: 4, upper: 4}                        # lower defaults to 1
  - {from: 3, to: 1}                                  # and upper to no limit

faults:                # drawn for each packet; leave this out for none
  delay_ms: [0, 5]
  drop: 0.2
  duplicate: 0.05
  seed: 7
