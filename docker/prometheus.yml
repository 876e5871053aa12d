global: { scrape_interval: 15s }
rule_files: [alerts.yml]
scrape_configs:
  - job_name: gradefleet
    # Docker answers a service's name with the address of each of its containers.
    dns_sd_configs: [{ names: [dispatcher, worker], type: A, port: 8080, refresh_interval: 10s }]
