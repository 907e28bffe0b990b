# docs/deploy.md says what to do about each alert; alerts_test.yml shows each one firing.
# The rules drop the worker's labels from a network's series, so a hand-over does not restart an alert.
groups:
  - name: topowatch-networks
    rules:
      # One alert for each standing alarm. The minute bridges a hand-over, and shows an alarm that was soon withdrawn.
      - alert: TopowatchAlarm
        expr: max by (network, kind, nodes) (max_over_time(topowatch_alarm_standing[1m]))
        labels: {severity: warning}
        annotations:
          summary: "Check {{ $labels.nodes }} in {{ $labels.network }}: {{ $labels.kind }}."

      # The time of the change, unlike a counter, also shows one made before the first scrape.
      - alert: TopowatchTopologyChanged
        expr: time() - max by (network) (max_over_time(topowatch_last_change_timestamp_seconds[10m])) < 600
        labels: {severity: warning}
        annotations:
          summary: The wiring of {{ $labels.network }} has changed.

      - alert: TopowatchNetworkStalled
        expr: time() - max by (network) (topowatch_last_progress_timestamp_seconds) > 900
        labels: {severity: warning}
        annotations:
          summary: No batch of {{ $labels.network }} has been handled for 15 minutes.

      # The age is that of the batch read last, so it counts only while others wait.
      - alert: TopowatchLagging
        expr: max by (network) (topowatch_lag_seconds) > 60 and max by (network) (topowatch_lag_messages) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Batches of {{ $labels.network }} wait for more than a minute.

      - alert: TopowatchNotConverging
        expr: max by (network) (topowatch_ap_converged) == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Estimates of {{ $labels.network }} do not converge.

      - alert: TopowatchGraphUnreliable
        expr: max by (network) (topowatch_status{status="unreliable"}) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The graph of {{ $labels.network }} is unreliable, so changes go unreported.

      # A loss is usually found at take-over, so a new series may begin above zero.
      - alert: TopowatchSamplesLost
        expr: |
          sum by (network) (
            (topowatch_sample_losses_total unless topowatch_sample_losses_total offset 15m)
            or increase(topowatch_sample_losses_total[15m])
          ) > 0
        labels: {severity: warning}
        annotations:
          summary: Retention removed samples of {{ $labels.network }} before they were read.

      - alert: TopowatchNetworkFailing
        expr: sum by (network) (increase(topowatch_network_failures_total[15m])) > 3
        labels: {severity: critical}
        annotations:
          summary: Work on {{ $labels.network }} keeps failing and starting again.

  - name: topowatch-workers
    rules:
      - alert: TopowatchBatchesRefused
        expr: sum by (reason) (increase(topowatch_refusals_total[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Batches are being refused ({{ $labels.reason }}).

      - alert: TopowatchNetworksUnowned
        expr: max(topowatch_networks_unowned) > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Networks that no worker watches: {{ $value }}."

      - alert: TopowatchNATSUnreachable
        expr: topowatch_nats_connected == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Worker {{ $labels.instance }} has no connection to NATS.

      - alert: TopowatchWorkerNotReady
        expr: topowatch_ready == 0 and topowatch_nats_connected == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Worker {{ $labels.instance }} reaches NATS but cannot make progress; its /readyz says why.

      # With no worker left, nobody reports the unowned networks.
      - alert: TopowatchNoWorker
        expr: absent(topowatch_networks_owned)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No worker answers the scrape.
