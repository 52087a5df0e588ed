# Example alerts for live agents. Scrape each agent's --http port under the job name "wbagent", and list this
# file under rule_files in prometheus.yml. docs/live.md explains them. Lengthen the times for a large network.
groups:
  - name: wbagent
    rules:
      - alert: WbagentDown
        expr: up{job="wbagent"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The agent at {{ $labels.instance }} cannot be scraped."

      - alert: WbagentNoAnswer
        # An agent that keeps answering a stream of changes may never be seen ready.
        expr: wbagent_ready == 0 and rate(wbagent_answers_total[2m]) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Node {{ $labels.node }} has no current answer. Its /ready says why."

      - alert: WbagentWaitingForNeighbour
        expr: wbagent_waiting_for and ignoring (neighbour, pass) wbagent_waiting_seconds > 60
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: "Node {{ $labels.node }} waits for node {{ $labels.neighbour }} in the {{ $labels.pass }} pass."

      - alert: WbagentInfeasible
        expr: wbagent_outcome{outcome="infeasible"} == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No flows fit the network of node {{ $labels.node }}. Keep the last balanced ones."

      - alert: WbagentNeighbourLost
        # Whatever the state, and though it changes. One that said farewell was stopped on purpose.
        expr: wbagent_neighbour_state{state="present"} == 0 unless ignoring (state) wbagent_neighbour_left == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Node {{ $labels.node }} has lost node {{ $labels.neighbour }}, and holds the edges to it."

      - alert: WbagentNeighbourLeft
        expr: wbagent_neighbour_left == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "Node {{ $labels.neighbour }} has left, but node {{ $labels.node }} still lists it."

      - alert: WbagentFileRefused
        expr: wbagent_last_reload_successful == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Node {{ $labels.node }} has refused its file, and runs on the last good one."

      - alert: WbagentWarning
        expr: wbagent_warnings > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Node {{ $labels.node }} has a lasting warning. Its /status has the text."
