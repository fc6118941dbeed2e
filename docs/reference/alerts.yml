# Example rules for Prometheus. They expect a job named hushrec that scrapes each replica of a leader, with the admin secret.
groups:
  - name: hushrec
    rules:
      - alert: HushrecDown
        expr: up{job="hushrec"} == 0
        for: 5m
        labels: { severity: page }
        annotations:
          summary: A replica does not answer. Run hushrec doctor.
      - alert: HushrecUnwatched
        expr: up{job="hushrec"} == 1 unless on (job, instance) hushrec_problem
        for: 15m
        labels: { severity: page }
        annotations:
          summary: A replica cannot read its database, or the scrape lacks the admin secret.
      - alert: HushrecNotLearning
        expr: max by (job, kind) (hushrec_problem{kind=~"stuck-round|failed-round|no-reports"}) == 1
        for: 5m
        labels: { severity: page }
        annotations:
          summary: 'The model is not learning ({{ $labels.kind }}). The dashboard has the remedy.'
      - alert: HushrecClockStepped
        expr: max by (job) (hushrec_clock_stepped) == 1
        labels: { severity: ticket }
        annotations:
          summary: A clock was set, or the server was off for a while. The dashboard has the remedy.
      - alert: HushrecLearningPoorly
        expr: max by (job, kind) (hushrec_problem{kind=~"low-traffic|worse-than-baseline|many-refusals"}) == 1
        for: 1h
        labels: { severity: ticket }
        annotations:
          summary: 'The lists could be better ({{ $labels.kind }}). The dashboard has the remedy.'
      - alert: HushrecHitRateFell
        expr: >
          max by (job) (hushrec_hit_rate{of="model", bound="high"})
          < 0.8 * max by (job) (hushrec_hit_rate{of="model", bound="low"} offset 7d)
        for: 1h
        labels: { severity: ticket }
        annotations:
          summary: The hit rate is a fifth lower than a week ago, beyond its noise.
