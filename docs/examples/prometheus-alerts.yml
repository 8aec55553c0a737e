groups:
  - name: crumb
    rules:
      - alert: CrumbRouterDown
        expr: up{job="crumb"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer"

      - alert: CrumbModelDiverges
        expr: crumb_model_state{state="diverges"} == 1
        for: 15m
        labels: {severity: info}
        annotations:
          summary: "The hit rate of {{ $labels.instance }} is not the predicted one"

      # The replay has the same requests, so the cause is in the router or upstream. An idle router
      # keeps its last verdict.
      - alert: CrumbBelowReplay
        expr: |
          crumb_model_replay_state{state="short"} == 1
            and ignoring (state) rate(crumb_requests_total[5m]) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has fewer hits than its requests should give"

      # Second answers and late walkers are part of failover and search, and lose no request.
      - alert: CrumbDropsPackets
        expr: |
          rate(crumb_drops_total{reason!~"unsolicited_.*|late_walker"}[5m])
            > ignoring (reason) group_left
          0.01 * rate(crumb_packets_received_total[5m])
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} drops over 1% of its packets as {{ $labels.reason }}"

      - alert: CrumbPeerDead
        expr: crumb_peer_up == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not hear its peer {{ $labels.peer }}"

      - alert: CrumbUpstreamDown
        expr: crumb_upstream_up == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} gets no answers from {{ $labels.upstream }}"
