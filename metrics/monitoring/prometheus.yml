# Scrapes "rcheap serve" at its default address and evaluates the alerts.
# Add a target for each process of your own.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: rcheap
    static_configs:
      - targets: ["127.0.0.1:7227"]
