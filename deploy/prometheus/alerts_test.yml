# promtool test rules deploy/prometheus/alerts_test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: an alarm names its sensors, lasts through a hand-over, and ends when it is withdrawn
    interval: 15s
    input_series:
      - {series: 'topowatch_alarm_standing{network="plant", kind="removed", nodes="pump, valve", instance="a"}', values: _x7 1x7 stale}
      - {series: 'topowatch_alarm_standing{network="plant", kind="removed", nodes="pump, valve", instance="b"}', values: _x18 1x4 stale}
    alert_rule_test:
      - {eval_time: 1m, alertname: TopowatchAlarm, exp_alerts: []}
      - eval_time: 2m
        alertname: TopowatchAlarm
        exp_alerts:
          - &cut
            exp_labels: {network: plant, kind: removed, nodes: "pump, valve", severity: warning}
            exp_annotations:
              summary: "Check pump, valve in plant: removed."
      - {eval_time: 4m, alertname: TopowatchAlarm, exp_alerts: [*cut]}
      - {eval_time: 5m, alertname: TopowatchAlarm, exp_alerts: [*cut]}
      - {eval_time: 7m, alertname: TopowatchAlarm, exp_alerts: []}

  - name: an outage of NATS and a worker that is stuck raise one alert each, a short cut none
    interval: 1m
    input_series:
      - {series: 'topowatch_nats_connected{instance="cut-off"}', values: 1 0x5}
      - {series: 'topowatch_ready{instance="cut-off"}', values: 1 0x5}
      - {series: 'topowatch_nats_connected{instance="stuck"}', values: 1x6}
      - {series: 'topowatch_ready{instance="stuck"}', values: 1 0x5}
      - {series: 'topowatch_nats_connected{instance="brief"}', values: 1 0 1x4}
      - {series: 'topowatch_ready{instance="brief"}', values: 1 0 0 1x3}
    alert_rule_test:
      - {eval_time: 1m, alertname: TopowatchNATSUnreachable, exp_alerts: []}
      - eval_time: 2m
        alertname: TopowatchNATSUnreachable
        exp_alerts:
          - exp_labels: {instance: cut-off, severity: critical}
            exp_annotations:
              summary: Worker cut-off has no connection to NATS.
      - eval_time: 3m
        alertname: TopowatchWorkerNotReady
        exp_alerts:
          - exp_labels: {instance: stuck, severity: critical}
            exp_annotations:
              summary: Worker stuck reaches NATS but cannot make progress; its /readyz says why.

  - name: a change fires at once, outlives its worker, and ends after ten minutes
    interval: 1m
    input_series:
      - {series: 'topowatch_last_change_timestamp_seconds{network="plant", instance="a"}', values: _x5 290 290 stale}
    alert_rule_test:
      - {eval_time: 4m, alertname: TopowatchTopologyChanged, exp_alerts: []}
      - eval_time: 5m
        alertname: TopowatchTopologyChanged
        exp_alerts:
          - exp_labels: {network: plant, severity: warning}
            exp_annotations:
              summary: The wiring of plant has changed.
      - eval_time: 14m
        alertname: TopowatchTopologyChanged
        exp_alerts:
          - exp_labels: {network: plant, severity: warning}
            exp_annotations:
              summary: The wiring of plant has changed.
      - {eval_time: 15m, alertname: TopowatchTopologyChanged, exp_alerts: []}

  - name: a silent network stalls, a busy one does not
    interval: 1m
    input_series:
      - {series: 'topowatch_last_progress_timestamp_seconds{network="plant"}', values: 0x20}
      - {series: 'topowatch_last_progress_timestamp_seconds{network="lake"}', values: 0+60x20}
    alert_rule_test:
      - {eval_time: 15m, alertname: TopowatchNetworkStalled, exp_alerts: []}
      - eval_time: 16m
        alertname: TopowatchNetworkStalled
        exp_alerts:
          - exp_labels: {network: plant, severity: warning}
            exp_annotations:
              summary: No batch of plant has been handled for 15 minutes.

  - name: lag counts only while batches wait
    interval: 1m
    input_series:
      - {series: 'topowatch_lag_seconds{network="plant"}', values: 90x10}
      - {series: 'topowatch_lag_messages{network="plant"}', values: 40x10}
      - {series: 'topowatch_lag_seconds{network="lake"}', values: 90x10}
      - {series: 'topowatch_lag_messages{network="lake"}', values: 0x10}
    alert_rule_test:
      - {eval_time: 4m, alertname: TopowatchLagging, exp_alerts: []}
      - eval_time: 5m
        alertname: TopowatchLagging
        exp_alerts:
          - exp_labels: {network: plant, severity: warning}
            exp_annotations:
              summary: Batches of plant wait for more than a minute.

  - name: non-convergence is timed across a hand-over
    interval: 1m
    input_series:
      - {series: 'topowatch_ap_converged{network="plant", instance="a"}', values: 0x7 stale}
      - {series: 'topowatch_ap_converged{network="plant", instance="b"}', values: _x8 0x10}
      - {series: 'topowatch_ap_converged{network="lake", instance="a"}', values: 0x9 1 0x9}
    alert_rule_test:
      - {eval_time: 14m, alertname: TopowatchNotConverging, exp_alerts: []}
      - eval_time: 15m
        alertname: TopowatchNotConverging
        exp_alerts:
          - exp_labels: {network: plant, severity: warning}
            exp_annotations:
              summary: Estimates of plant do not converge.

  - name: a graph stays unreliable
    interval: 1m
    input_series:
      - {series: 'topowatch_status{network="plant", status="unreliable"}', values: 1x20}
      - {series: 'topowatch_status{network="lake", status="unreliable"}', values: 0x20}
      - {series: 'topowatch_status{network="lake", status="ok"}', values: 1x20}
    alert_rule_test:
      - {eval_time: 14m, alertname: TopowatchGraphUnreliable, exp_alerts: []}
      - eval_time: 15m
        alertname: TopowatchGraphUnreliable
        exp_alerts:
          - exp_labels: {network: plant, severity: warning}
            exp_annotations:
              summary: The graph of plant is unreliable, so changes go unreported.

  - name: samples are lost before the first scrape, and again later
    interval: 1m
    input_series:
      - {series: 'topowatch_sample_losses_total{network="plant"}', values: 1x29 2x10}
      - {series: 'topowatch_sample_losses_total{network="lake"}', values: 0x40}
    alert_rule_test:
      - eval_time: 1m
        alertname: TopowatchSamplesLost
        exp_alerts:
          - exp_labels: {network: plant, severity: warning}
            exp_annotations:
              summary: Retention removed samples of plant before they were read.
      - {eval_time: 20m, alertname: TopowatchSamplesLost, exp_alerts: []}
      - eval_time: 31m
        alertname: TopowatchSamplesLost
        exp_alerts:
          - exp_labels: {network: plant, severity: warning}
            exp_annotations:
              summary: Retention removed samples of plant before they were read.

  - name: one failure is tolerated, repeated ones are not
    interval: 1m
    input_series:
      - {series: 'topowatch_network_failures_total{network="plant"}', values: 0x5 1x10 2+1x10}
    alert_rule_test:
      - {eval_time: 15m, alertname: TopowatchNetworkFailing, exp_alerts: []}
      - eval_time: 22m
        alertname: TopowatchNetworkFailing
        exp_alerts:
          - exp_labels: {network: plant, severity: critical}
            exp_annotations:
              summary: Work on plant keeps failing and starting again.

  - name: one refusal fires for ten minutes
    interval: 1m
    input_series:
      - {series: 'topowatch_refusals_total{reason="not_arrow"}', values: 0x4 1x20}
    alert_rule_test:
      - {eval_time: 4m, alertname: TopowatchBatchesRefused, exp_alerts: []}
      - eval_time: 5m
        alertname: TopowatchBatchesRefused
        exp_alerts:
          - exp_labels: {reason: not_arrow, severity: warning}
            exp_annotations:
              summary: Batches are being refused (not_arrow).
      - {eval_time: 16m, alertname: TopowatchBatchesRefused, exp_alerts: []}

  - name: a hand-over is tolerated, a lasting gap is not
    interval: 1m
    input_series:
      - {series: 'topowatch_networks_unowned{instance="a"}', values: 0 3 0 2x5}
      - {series: 'topowatch_networks_unowned{instance="b"}', values: 0 3 0 2x5}
    alert_rule_test:
      - {eval_time: 4m, alertname: TopowatchNetworksUnowned, exp_alerts: []}
      - eval_time: 5m
        alertname: TopowatchNetworksUnowned
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "Networks that no worker watches: 2."

  - name: the last worker goes
    interval: 1m
    input_series:
      - {series: 'topowatch_networks_owned{instance="a"}', values: 1 stale}
      - {series: 'topowatch_networks_owned{instance="b"}', values: 1x4 stale}
    alert_rule_test:
      - {eval_time: 6m, alertname: TopowatchNoWorker, exp_alerts: []}
      - eval_time: 7m
        alertname: TopowatchNoWorker
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No worker answers the scrape.
