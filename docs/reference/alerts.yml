# Example rules for Prometheus. They expect a job named hushrec that scrapes every replica, and sends the admin secret.
# HushrecUnwatched would always fire for a helper, because a helper does not export hushrec_problem.
groups:
  - name: hushrec
    rules:
      - alert: HushrecDown
        expr: up{job="hushrec"} == 0
        for: 5m
        labels: { severity: page }
        annotations:
          summary: A replica is not answering. Run hushrec doctor to find the cause.
      - alert: HushrecUnwatched
        expr: up{job="hushrec"} == 1 unless on (job, instance) hushrec_problem
        for: 15m
        labels: { severity: page }
        annotations:
          summary: Prometheus is not sending the admin secret, so it cannot see problems.
      - alert: HushrecVisitorsStopped
        expr: max by (job) (hushrec_visitors_stopped) == 1
        for: 5m
        labels: { severity: page }
        annotations:
          summary: No visitor can report. The dashboard has the cause and the remedy.
      - alert: HushrecNotLearning
        expr: max by (job, kind) (hushrec_problem{kind=~"stalled|helper-down|stuck-round|failed-round|no-reports"}) == 1
        for: 5m
        labels: { severity: page }
        annotations:
          summary: 'The model is not learning ({{ $labels.kind }}). The dashboard has the remedy.'
      - alert: HushrecNoFirstReport
        expr: max by (job) (hushrec_problem{kind="setup"}) == 1
        for: 1d
        labels: { severity: ticket }
        annotations:
          summary: The server has waited a day for its first visitor. The dashboard has the snippet.
      - alert: HushrecClockStepped
        expr: max by (job) (hushrec_clock_stepped) == 1
        labels: { severity: ticket }
        annotations:
          summary: A machine's clock jumped, or the server was off for over an hour. The dashboard has the remedy.
      - alert: HushrecLearningPoorly
        expr: max by (job, kind) (hushrec_problem{kind=~"low-traffic|worse-than-baseline|many-refusals"}) == 1
        for: 1h
        labels: { severity: ticket }
        annotations:
          summary: 'The model is learning poorly ({{ $labels.kind }}). The dashboard has the remedy.'
      - alert: HushrecGuestSurge
        expr: max by (job) (hushrec_problem{kind="guest-surge"}) == 1
        for: 5m
        labels: { severity: ticket }
        annotations:
          summary: Guests are reaching their caps, or are far more than usual. The dashboard has the remedy.
      - alert: HushrecCatalogue
        expr: max by (job, kind) (hushrec_problem{kind=~"broken-catalogue|failed-feed|returned-items"}) == 1
        for: 15m
        labels: { severity: ticket }
        annotations:
          summary: 'The catalogue needs attention ({{ $labels.kind }}). The dashboard has the remedy.'
      - alert: HushrecHitRateFell
        expr: >
          max by (job) (hushrec_hit_rate{of="model", bound="high"})
          < 0.8 * max by (job) (hushrec_hit_rate{of="model", bound="low"} offset 7d)
        for: 1h
        labels: { severity: ticket }
        annotations:
          summary: The hit rate is at least 20% lower than a week ago, even allowing for the noise.
