# Scrapes one router. List each router's `http` address as a target.
global:
  scrape_interval: 15s
  evaluation_interval: 15s
rule_files:
  - prometheus-alerts.yml
scrape_configs:
  - job_name: crumb
    static_configs:
      - targets: ["127.0.0.1:9363"]
