# For `promtool test rules`: each alert fires for the router that is in trouble, and for no other.
rule_files: [../../../docs/examples/prometheus-alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="crumb",instance="bad"}', values: 1x9 0x10}
      - {series: 'up{job="crumb",instance="good"}', values: 1x20}
      - {series: 'crumb_model_state{instance="bad",state="diverges"}', values: 1x20}
      - {series: 'crumb_model_state{instance="good",state="diverges"}', values: 1x9 0x10}
      - {series: 'crumb_model_state{instance="good",state="agrees"}', values: 0x9 1x10}
      - {series: 'crumb_model_replay_state{instance="bad",state="short"}', values: 0x9 1x10}
      - {series: 'crumb_requests_total{instance="bad"}', values: 0+1000x20}
      - {series: 'crumb_model_replay_state{instance="good",state="short"}', values: 1x9 0x10}
      - {series: 'crumb_model_replay_state{instance="good",state="met"}', values: 0x9 1x10}
      - {series: 'crumb_requests_total{instance="good"}', values: 0+1000x20}
      - {series: 'crumb_model_replay_state{instance="idle",state="short"}', values: 1x20}
      - {series: 'crumb_requests_total{instance="idle"}', values: 1000x20}
      - {series: 'crumb_packets_received_total{instance="bad"}', values: 0+1000x20}
      - {series: 'crumb_drops_total{instance="bad",reason="no_route"}', values: 0+20x20}
      - {series: 'crumb_packets_received_total{instance="good"}', values: 0+1000x20}
      - {series: 'crumb_drops_total{instance="good",reason="no_route"}', values: 0+5x20}
      - {series: 'crumb_drops_total{instance="good",reason="unsolicited_data"}', values: 0+100x20}
      - {series: 'crumb_peer_up{instance="bad",peer="p"}', values: 1x9 0x10}
      - {series: 'crumb_peer_up{instance="good",peer="p"}', values: 1x19 0}
      - {series: 'crumb_upstream_up{instance="bad",prefix="/",upstream="u"}', values: 1x9 0x10}
      - {series: 'crumb_upstream_up{instance="good",prefix="/",upstream="u"}', values: 1x20}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="CrumbRouterDown",instance="bad"}', value: 1}
          - {labels: '{alertname="CrumbModelDiverges",instance="bad"}', value: 1}
          - {labels: '{alertname="CrumbBelowReplay",instance="bad"}', value: 1}
          - {labels: '{alertname="CrumbDropsPackets",instance="bad"}', value: 1}
          - {labels: '{alertname="CrumbPeerDead",instance="bad"}', value: 1}
          - {labels: '{alertname="CrumbUpstreamDown",instance="bad"}', value: 1}
