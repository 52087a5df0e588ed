# Written by `wblaunch compose`. Applies the faults with the kernel's netem instead of the shim:
#   docker compose -f docker-compose.yml -f docker-compose.netem.yml up

x-agent: &agent
  image: wbagent-netem
  cap_add: [NET_ADMIN, DAC_OVERRIDE]
  entrypoint: [wbagent, "--bind=0.0.0.0", --key-file=key, --state-dir=state, "--timeout=${WBAGENT_TIMEOUT:-300}", --netem=eth0]

services:
  setup: {image: wbagent-netem, build: {target: netem}}
  node-1: *agent
  node-2: *agent
  node-3: *agent
  node-4: *agent
  node-5: *agent
  node-6: *agent
  node-7: *agent
  node-8: *agent
  node-9: *agent
  node-10: *agent
  node-11: *agent
  node-12: *agent
  node-13: *agent
  node-14: *agent
  node-15: *agent
  node-16: *agent
  node-17: *agent
  node-18: *agent
  node-19: *agent
  node-20: *agent
  summary: {image: wbagent-netem}
