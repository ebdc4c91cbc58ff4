# Example alert rules. List this file under rule_files in prometheus.yml, and name the scrape job "pixelspan".
# They have no alert for a strip without data, since that is normal between shows. For an installation that
# is always on, add one for pixelspan_strips{state=~"waiting|lost"} > 0.
groups:
  - name: pixelspan
    rules:
      - alert: PixelspanDown
        expr: up{job="pixelspan"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: PixelspanRestarting
        expr: resets(pixelspan_uptime_seconds[30m]) >= 3
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has restarted {{ $value }} times in half an hour."

      - alert: PixelspanOutputDown
        expr: pixelspan_output_state{state!="ok"} == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "Output {{ $labels.output }} on {{ $labels.instance }} has {{ $labels.state }}."

      - alert: PixelspanUniverseStopped
        expr: pixelspan_universe_stopped == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "Universe {{ $labels.universe }} ({{ $labels.protocol }}) has stopped on {{ $labels.instance }}."

      - alert: PixelspanFramesLate
        expr: rate(pixelspan_output_late_frames_total[5m]) > 0.05 * pixelspan_output_target_fps
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Over 5 % of the frames of output {{ $labels.output }} on {{ $labels.instance }} are late."

      - alert: PixelspanSupplyAtLimit
        expr: pixelspan_supply_current_amperes > 0.95 * pixelspan_supply_limit_amperes
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Supply {{ $labels.supply }} on {{ $labels.instance }} has been at its limit for 15 minutes."

      # Every other warning and error, such as backup_driving, packets_dropped and reload_failed.
      - alert: PixelspanProblem
        expr: >-
          pixelspan_problems{severity!="info", code!~"no_data|data_lost|output_failed|output_stalled|universe_stopped"}
          > 0
        for: 2m
        annotations:
          summary: "{{ $labels.instance }} reports {{ $labels.code }}. Its dashboard has the cause and the fix."
