# Each alert is for one heap of one process, and keeps that target's labels.
groups:
  - name: rcheap
    rules:
      - alert: RcheapLongPauses
        expr: histogram_quantile(0.99, rate(rcheap_pause_seconds_bucket[5m])) > 0.01
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Heap {{ $labels.heap }} on {{ $labels.instance }} stops its goroutines for over 10 ms.
          description: >-
            If rcheap_time_to_stop_seconds is as high, stops wait for goroutines that are off the CPU:
            give the process more CPU or lower GOMAXPROCS. If not, turn Config.StopThroughout off,
            or lower the threshold.

      - alert: RcheapGarbageOutrunsCollector
        expr: |
          rcheap_roots_buffered > 4 * rcheap_threshold_roots
          and deriv(rcheap_live_bytes[10m]) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Heap {{ $labels.heap }} on {{ $labels.instance }} grows while candidate roots pile up.
          description: >-
            In Manual mode, call Collect more often. Otherwise look for a stuck scope, give the process
            more CPU, or make fewer cycles by turning back-pointers into WeakFields.

      - alert: RcheapStuckScope
        expr: rcheap_oldest_scope_delay_seconds > 30
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: A scope of heap {{ $labels.heap }} on {{ $labels.instance }} has held reclaiming up for over 30 s.
          description: >-
            Take a goroutine dump and find the one that is blocked inside Do. Retain what it needs
            and end the scope before it waits.

      - alert: RcheapNearLimit
        expr: rcheap_live_bytes / (rcheap_limit_bytes > 0) > 0.9
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: Heap {{ $labels.heap }} on {{ $labels.instance }} is at {{ $value | humanizePercentage }} of its limit.
          description: >-
            Allocations will soon fail with ErrLimit. If rcheap_held_refs keeps rising, Refs are leaking:
            see which types grow on the live page. Otherwise keep less data or raise Config.Limit.
