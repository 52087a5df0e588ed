# Written by `wblaunch compose`. `docker compose up` balances the network and leaves a folder in runs/.
# To change a setting for one run:  WBAGENT_ALGORITHM=gradient WBAGENT_DROP=0.5 docker compose up

x-service: &service
  image: wbagent
  pull_policy: never
  init: true
  read_only: true
  cap_drop: [ALL]
  stop_grace_period: 2s

x-network: &network
  type: bind
  source: "./configs/paper-drops.yaml"
  target: /network.yaml
  read_only: true
  bind: {selinux: z, create_host_path: true}  # Compose drops the label without the second key

x-agent: &agent
  <<: *service
  depends_on: &after-setup
    setup: {condition: service_completed_successfully}
  volumes: ["shared:/shared"]
  working_dir: /shared
  entrypoint: [wbagent, "--bind=0.0.0.0", --key-file=key, --state-dir=state, "--timeout=${WBAGENT_TIMEOUT:-300}"]

services:
  # Clears the last run away, makes a fresh key, and gives each agent a file with only its own edges.
  # It is root only to read the network, which may be private to its owner.
  setup:
    <<: *service
    build: {context: ".", target: agent}
    pull_policy: build
    user: "0:0"
    cap_add: [DAC_OVERRIDE, KILL, SETGID, SETUID]
    network_mode: none
    volumes: ["shared:/shared", *network]
    entrypoint: [python, -m, wblaunch.cli.container, setup, /network.yaml, /shared]
    environment: [WBAGENT_ANY_SOLUTION]
    command:
      - --algorithm=${WBAGENT_ALGORITHM:-}
      - --drop=${WBAGENT_DROP:-}
      - --burst=${WBAGENT_BURST:-}
      - --duplicate=${WBAGENT_DUPLICATE:-}
      - --delay=${WBAGENT_DELAY:-}
      - --round-ms=${WBAGENT_ROUND_MS:-}
      - --seed=${WBAGENT_SEED:-}
      - --fit=${WBAGENT_FIT:-}
      - --gap=${WBAGENT_GAP:-}
      - --communication=${WBAGENT_COMMUNICATION:-}

  node-1: {<<: *agent, command: [--config=nodes/node-1.yaml, --log=logs/node-1.jsonl]}
  node-2: {<<: *agent, command: [--config=nodes/node-2.yaml, --log=logs/node-2.jsonl]}
  node-3: {<<: *agent, command: [--config=nodes/node-3.yaml, --log=logs/node-3.jsonl]}
  node-4: {<<: *agent, command: [--config=nodes/node-4.yaml, --log=logs/node-4.jsonl]}
  node-5: {<<: *agent, command: [--config=nodes/node-5.yaml, --log=logs/node-5.jsonl]}
  node-6: {<<: *agent, command: [--config=nodes/node-6.yaml, --log=logs/node-6.jsonl]}
  node-7: {<<: *agent, command: [--config=nodes/node-7.yaml, --log=logs/node-7.jsonl]}
  node-8: {<<: *agent, command: [--config=nodes/node-8.yaml, --log=logs/node-8.jsonl]}
  node-9: {<<: *agent, command: [--config=nodes/node-9.yaml, --log=logs/node-9.jsonl]}
  node-10: {<<: *agent, command: [--config=nodes/node-10.yaml, --log=logs/node-10.jsonl]}
  node-11: {<<: *agent, command: [--config=nodes/node-11.yaml, --log=logs/node-11.jsonl]}
  node-12: {<<: *agent, command: [--config=nodes/node-12.yaml, --log=logs/node-12.jsonl]}
  node-13: {<<: *agent, command: [--config=nodes/node-13.yaml, --log=logs/node-13.jsonl]}
  node-14: {<<: *agent, command: [--config=nodes/node-14.yaml, --log=logs/node-14.jsonl]}
  node-15: {<<: *agent, command: [--config=nodes/node-15.yaml, --log=logs/node-15.jsonl]}
  node-16: {<<: *agent, command: [--config=nodes/node-16.yaml, --log=logs/node-16.jsonl]}
  node-17: {<<: *agent, command: [--config=nodes/node-17.yaml, --log=logs/node-17.jsonl]}
  node-18: {<<: *agent, command: [--config=nodes/node-18.yaml, --log=logs/node-18.jsonl]}
  node-19: {<<: *agent, command: [--config=nodes/node-19.yaml, --log=logs/node-19.jsonl]}
  node-20: {<<: *agent, command: [--config=nodes/node-20.yaml, --log=logs/node-20.jsonl]}

  # Waits for the agents' logs and verifies the flows. It is root only to become the owner of runs/.
  summary:
    <<: *service
    depends_on: *after-setup
    user: "0:0"
    cap_add: [CHOWN, KILL, SETGID, SETUID]
    network_mode: none
    volumes: ["shared:/shared:ro", "./runs:/host/runs:z", *network]
    working_dir: /host
    entrypoint: [python, -m, wblaunch.cli.container, summary, /network.yaml, /shared]
    command: ["--timeout=${WBAGENT_TIMEOUT:-300}"]

volumes:
  shared:
