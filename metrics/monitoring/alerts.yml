# Each alert is for one heap of one process, and keeps that target's labels.
groups:
  - name: rcheap
    rules:
      # A count, because a percentile would hide a few long delays among millions
      # of short ones. The level must be one of the histogram's bounds.
      - alert: RcheapLongDelays
        expr: |
          increase(rcheap_delay_seconds_count[5m])
          - ignoring (le) increase(rcheap_delay_seconds_bucket{le="0.067108864"}[5m]) > 2
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Heap {{ $labels.heap }} on {{ $labels.instance }} keeps delaying calls for over 67 ms.
          description: >-
            If the heap is near its limit, raise Config.Limit. If the process is short of CPU, give it more.
            Otherwise use Background mode, and release large structures away from requests.

      - alert: RcheapRefusingAllocations
        expr: increase(rcheap_refused_allocations_total[5m]) > 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: Heap {{ $labels.heap }} on {{ $labels.instance }} is refusing allocations with ErrLimit.
          description: >-
            If rcheap_used_bytes is near the limit, see RcheapNearLimit. If not, one scope asks for more
            than the room left, or the operating system refuses memory. The error's text says which.

      - alert: RcheapNearLimit
        expr: rcheap_used_bytes / (rcheap_limit_bytes > 0) > 0.9
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: Heap {{ $labels.heap }} on {{ $labels.instance }} is at {{ $value | humanizePercentage }} of its limit.
          description: >-
            Allocations will soon fail with ErrLimit. If rcheap_held_refs or rcheap_held_weaks keeps rising,
            the program is not releasing them. Otherwise keep less data or raise Config.Limit.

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

      # Candidates also wait in a healthy heap that makes no dead cycles. They count
      # as garbage only while most of those that get examined turn out to be. Each
      # goroutine has a buffer of its own, so some thousands can wait in any heap.
      - alert: RcheapGarbageOutrunsCollector
        expr: |
          rcheap_roots_buffered > 4 * rcheap_threshold_roots
          and rcheap_roots_buffered > 20000
          and deriv(rcheap_roots_buffered[10m]) > 0
          and deriv(rcheap_live_bytes[10m]) > 0
          and rate(rcheap_roots_dead_total[10m]) > 0.5 * rate(rcheap_roots_processed_total[10m])
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Heap {{ $labels.heap }} on {{ $labels.instance }} grows while dead cycles pile up.
          description: >-
            In Manual mode, call Collect more often. Otherwise look for a stuck scope, give the process
            more CPU, or make fewer cycles by turning back-pointers into WeakFields.

      - alert: RcheapLongPauses
        expr: histogram_quantile(0.99, rate(rcheap_pause_seconds_bucket[5m])) > 0.01
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Heap {{ $labels.heap }} on {{ $labels.instance }} stops its goroutines for over 10 ms.
          description: >-
            Turn Config.StopThroughout off. If it is off, the collector is probably losing the CPU during
            stops: look for CPU throttling. A pause does not include rcheap_time_to_stop_seconds.
