# Example Prometheus alert rules for plantctl, scraped as the job "plantctl".
# They are for those who look after the service; operators have the console's alarms.
groups:
  - name: plantctl
    rules:
      - alert: PlantctlDown
        expr: up{job="plantctl"} == 0 or plantctl_scanning == 0
        for: 30s
        labels: { severity: page }
        annotations: { summary: "plantctl is not scanning, so the PLC is in charge" }
      - alert: PlantctlHandedOver
        expr: plantctl_alarm_active{alarm="handover"} == 1
        labels: { severity: page }
        annotations: { summary: "A fault gave control back to the PLC" }
      - alert: PlantctlLinkDown
        expr: plantctl_link_up == 0
        for: 1m
        labels: { severity: page }
        annotations: { summary: "No current data from the PLC" }
      - alert: PlantctlAlarmUnattended
        expr: plantctl_alarm_unacknowledged{priority="high"} == 1
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "The alarm {{ $labels.alarm }} has not been acknowledged" }
      - alert: PlantctlSkippingScans
        expr: increase(plantctl_skipped_scans_total[10m]) > 10
        labels: { severity: warning }
        annotations: { summary: "The computer is too busy to keep the scan's period" }
      - alert: PlantctlLate
        # 20 ms suits a scan of 0.1 s.
        expr: histogram_quantile(0.99, rate(plantctl_lateness_seconds_bucket[10m])) > 0.02
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "One scan in a hundred starts more than 20 ms late" }
      - alert: PlantctlHistory
        expr: plantctl_alarm_active{alarm="history"} == 1
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "The history cannot be written; look at the disk" }
