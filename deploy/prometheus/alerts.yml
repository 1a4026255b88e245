# These rely on no label that a scrape adds but `instance`, so they work under any Prometheus.
groups:
  - name: mainsize
    rules:
      - alert: MainsizeRoleMissing
        expr: >-
          (absent(mainsize_build_info{role="orchestrator"}) or absent(mainsize_build_info{role="partitioner"})
          or absent(mainsize_build_info{role="optimizer"}) or absent(mainsize_build_info{role="evaluator"}))
          unless on () mainsize_build_info{role="all"}
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No {{ $labels.role }} is running, so jobs cannot finish.

      - alert: MainsizeWebMissing
        # A cluster need not have the page, so this waits until it has had one.
        expr: absent(mainsize_build_info{role="web"}) and on () max_over_time(mainsize_build_info{role="web"}[1d])
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The web page is down. Jobs go on, and the gRPC API reaches them.

      - alert: MainsizeStoreUnwritable
        expr: mainsize_store_writable == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The job store cannot be written. The orchestrator's /readyz and its log say why.

      - alert: MainsizeReplicaNotReady
        expr: mainsize_ready * on (instance) group_left (role) mainsize_build_info == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The {{ $labels.role }} at {{ $labels.instance }} is not ready. Its /readyz says why.

      - alert: MainsizeJobsWaiting
        expr: sum(mainsize_jobs_waiting) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: Running jobs are held up. `mainsize jobs show` says by what.

      - alert: MainsizeJobsFailed
        expr: sum(increase(mainsize_jobs_ended_total{state="failed"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: A job has failed. An infeasible design does not count as a failure.

      - alert: MainsizeBatchKillsEvaluators
        expr: sum(increase(mainsize_dead_letters_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: A batch was given up after evaluators kept dying on it. Check their memory limit.

      - alert: MainsizeBatchesRetried
        expr: sum(rate(mainsize_batch_retries_total[5m])) > 0.01 * sum(rate(mainsize_batch_seconds_count[5m]))
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: More than one batch in a hundred is sent again. Check the broker and the evaluators.

      - alert: MainsizePoolSaturated
        expr: avg(rate(mainsize_evaluator_busy_seconds_total[5m])) > 0.9
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: The evaluators are always busy. More replicas would shorten jobs.

      - alert: MainsizeQueueLong
        expr: max(mainsize_jobs{state="queued"}) > 100
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: More than 100 jobs have been queued for half an hour.
