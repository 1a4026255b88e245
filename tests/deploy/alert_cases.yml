# For `promtool test rules`. Each series has a sample a minute: healthy at first, then faulty.
rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - {series: 'mainsize_build_info{role="all"}', values: 1x30}
    alert_rule_test:
      - {alertname: MainsizeRoleMissing, eval_time: 20m}
      - {alertname: MainsizeWebMissing, eval_time: 20m}

  - interval: 1m
    input_series:
      - {series: 'mainsize_build_info{role="web"}', values: 1x10 stale}
      - {series: 'mainsize_store_writable{instance="a"}', values: 1x10 0x19}
    alert_rule_test:
      - {alertname: MainsizeWebMissing, eval_time: 10m}
      - {alertname: MainsizeStoreUnwritable, eval_time: 10m}
      - alertname: MainsizeWebMissing
        eval_time: 14m
        exp_alerts:
          - exp_labels: {severity: critical, role: web}
            exp_annotations:
              summary: The web page is down. Jobs go on, and the gRPC API reaches them.
      - alertname: MainsizeStoreUnwritable
        eval_time: 14m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: The job store cannot be written. The orchestrator's /readyz and its log say why.

  - interval: 1m
    input_series:
      - {series: 'mainsize_build_info{role="orchestrator"}', values: 1x30}
      - {series: 'mainsize_build_info{role="partitioner"}', values: 1x30}
      - {series: 'mainsize_build_info{role="optimizer"}', values: 1x30}
      - {series: 'mainsize_build_info{role="evaluator"}', values: 1x10 stale}
    alert_rule_test:
      - {alertname: MainsizeRoleMissing, eval_time: 10m}
      - alertname: MainsizeRoleMissing
        eval_time: 14m
        exp_alerts:
          - exp_labels: {severity: critical, role: evaluator}
            exp_annotations:
              summary: No evaluator is running, so jobs cannot finish.

  - interval: 1m
    input_series:
      - {series: 'mainsize_build_info{instance="a",role="optimizer"}', values: 1x30}
      - {series: 'mainsize_ready{instance="a"}', values: 1x10 0x19}
    alert_rule_test:
      - {alertname: MainsizeReplicaNotReady, eval_time: 12m}
      - alertname: MainsizeReplicaNotReady
        eval_time: 17m
        exp_alerts:
          - exp_labels: {severity: critical, role: optimizer, instance: a}
            exp_annotations:
              summary: The optimizer at a is not ready. Its /readyz says why.

  - interval: 1m
    input_series:
      - {series: 'mainsize_jobs_waiting', values: 0x15 1x15}
    alert_rule_test:
      - {alertname: MainsizeJobsWaiting, eval_time: 20m}
      - alertname: MainsizeJobsWaiting
        eval_time: 27m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: Running jobs are held up. `mainsize jobs show` says by what.

  - interval: 1m
    input_series:
      - {series: 'mainsize_jobs_ended_total{state="succeeded"}', values: 0+1x20}
      - {series: 'mainsize_jobs_ended_total{state="failed"}', values: 0x10 1x9}
    alert_rule_test:
      - {alertname: MainsizeJobsFailed, eval_time: 10m}
      - alertname: MainsizeJobsFailed
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: A job has failed. An infeasible design does not count as a failure.

  - interval: 1m
    input_series:
      - {series: 'mainsize_dead_letters_total', values: 0x10 1x9}
    alert_rule_test:
      - {alertname: MainsizeBatchKillsEvaluators, eval_time: 10m}
      - alertname: MainsizeBatchKillsEvaluators
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: A batch was given up after evaluators kept dying on it. Check their memory limit.

  - interval: 1m
    input_series:
      - {series: 'mainsize_batch_seconds_count', values: 0+1000x60}
      - {series: 'mainsize_batch_retries_total{reason="timeout"}', values: 0+1x30 80+50x29}
    alert_rule_test:
      - {alertname: MainsizeBatchesRetried, eval_time: 30m}
      - alertname: MainsizeBatchesRetried
        eval_time: 55m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: More than one batch in a hundred is sent again. Check the broker and the evaluators.

  - interval: 1m
    input_series:
      - {series: 'mainsize_evaluator_busy_seconds_total', values: 0+30x40 1258+58x45}
    alert_rule_test:
      - {alertname: MainsizePoolSaturated, eval_time: 40m}
      - alertname: MainsizePoolSaturated
        eval_time: 80m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The evaluators are always busy. More replicas would shorten jobs.

  - interval: 1m
    input_series:
      - {series: 'mainsize_jobs{instance="a",state="queued"}', values: 60x40 200x40}
      - {series: 'mainsize_jobs{instance="b",state="queued"}', values: 60x40 200x40}
    alert_rule_test:
      - {alertname: MainsizeQueueLong, eval_time: 40m}
      - alertname: MainsizeQueueLong
        eval_time: 75m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: More than 100 jobs have been queued for half an hour.
