global:
  # A job can be over within a minute.
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: mainsize
    # Docker answers a service's name with the address of every replica.
    dns_sd_configs:
      - names: [orchestrator, partitioner, optimizer, evaluator, web]
        type: A
        port: 9464
        refresh_interval: 5s
    relabel_configs:
      - source_labels: [__meta_dns_name]
        target_label: service
