# promtool test rules alerts_test.yml
#
# In each test one heap is in trouble: its alert waits, fires and ends. The
# other heaps must stay quiet throughout.
rule_files:
  - alerts.yml

evaluation_interval: 1m

tests:
  - name: long delays
    interval: 1m
    input_series:
      # One delay in a million is long, for 20 minutes.
      - series: rcheap_delay_seconds_bucket{job="shop", instance="a:1", heap="slow", le="0.067108864"}
        values: 0+999999x20 20999980+1000000x19
      - series: rcheap_delay_seconds_count{job="shop", instance="a:1", heap="slow"}
        values: 0+1000000x40
      # A hundred are long, once.
      - series: rcheap_delay_seconds_bucket{job="shop", instance="a:1", heap="once", le="0.067108864"}
        values: 0+1000x3 3900+1000x36
      - series: rcheap_delay_seconds_count{job="shop", instance="a:1", heap="once"}
        values: 0+1000x40
    alert_rule_test:
      - alertname: RcheapLongDelays
        eval_time: 9m
        exp_alerts: []
      - alertname: RcheapLongDelays
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, job: shop, instance: "a:1", heap: slow}
            exp_annotations:
              summary: Heap slow on a:1 keeps delaying calls for over 67 ms.
              description: >-
                If the heap is near its limit, raise Config.Limit. If the process is short of CPU, give it more.
                Otherwise use Background mode, and release large structures away from requests.
      - alertname: RcheapLongDelays
        eval_time: 30m
        exp_alerts: []

  - name: refusals
    interval: 1m
    input_series:
      - series: rcheap_refused_allocations_total{job="shop", instance="a:1", heap="refusing"}
        values: 0 0 1x10
      # It refused some long ago.
      - series: rcheap_refused_allocations_total{job="shop", instance="a:1", heap="recovered"}
        values: 7x12
    alert_rule_test:
      - alertname: RcheapRefusingAllocations
        eval_time: 2m
        exp_alerts: []
      - alertname: RcheapRefusingAllocations
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, job: shop, instance: "a:1", heap: refusing}
            exp_annotations:
              summary: Heap refusing on a:1 is refusing allocations with ErrLimit.
              description: >-
                If rcheap_used_bytes is near the limit, see RcheapNearLimit. If not, one scope asks for more
                than the room left, or the operating system refuses memory. The error's text says which.
      - alertname: RcheapRefusingAllocations
        eval_time: 10m
        exp_alerts: []

  - name: long pauses
    interval: 1m
    input_series:
      # One stop in ten is long, for 20 minutes.
      - series: rcheap_pause_seconds_bucket{job="shop", instance="a:1", heap="slow", le="0.008388608"}
        values: 0+900x20 19000+1000x19
      - series: rcheap_pause_seconds_bucket{job="shop", instance="a:1", heap="slow", le="0.016777216"}
        values: 0+1000x40
      - series: rcheap_pause_seconds_bucket{job="shop", instance="a:1", heap="slow", le="+Inf"}
        values: 0+1000x40
      # One in a thousand is long.
      - series: rcheap_pause_seconds_bucket{job="shop", instance="a:1", heap="fast", le="0.008388608"}
        values: 0+999x40
      - series: rcheap_pause_seconds_bucket{job="shop", instance="a:1", heap="fast", le="0.016777216"}
        values: 0+1000x40
      - series: rcheap_pause_seconds_bucket{job="shop", instance="a:1", heap="fast", le="+Inf"}
        values: 0+1000x40
      # No stops at all.
      - series: rcheap_pause_seconds_bucket{job="shop", instance="a:1", heap="idle", le="0.008388608"}
        values: 0x40
      - series: rcheap_pause_seconds_bucket{job="shop", instance="a:1", heap="idle", le="0.016777216"}
        values: 0x40
      - series: rcheap_pause_seconds_bucket{job="shop", instance="a:1", heap="idle", le="+Inf"}
        values: 0x40
    alert_rule_test:
      - alertname: RcheapLongPauses
        eval_time: 9m
        exp_alerts: []
      - alertname: RcheapLongPauses
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, job: shop, instance: "a:1", heap: slow}
            exp_annotations:
              summary: Heap slow on a:1 stops its goroutines for over 10 ms.
              description: >-
                Turn Config.StopThroughout off. If it is off, the collector is probably losing the CPU during
                stops: look for CPU throttling. A pause does not include rcheap_time_to_stop_seconds.
      - alertname: RcheapLongPauses
        eval_time: 30m
        exp_alerts: []

  - name: garbage outrunning the collector
    interval: 1m
    input_series:
      # Candidates pile up, most are garbage, and the heap grows, for 20 minutes.
      - series: rcheap_roots_buffered{job="shop", instance="a:1", heap="behind"}
        values: 50000+10000x20 5000x19
      - series: rcheap_threshold_roots{job="shop", instance="a:1", heap="behind"}
        values: 10000x40
      - series: rcheap_live_bytes{job="shop", instance="a:1", heap="behind"}
        values: 1000000+100000x40
      - series: rcheap_roots_processed_total{job="shop", instance="a:1", heap="behind"}
        values: 0+1000x40
      - series: rcheap_roots_dead_total{job="shop", instance="a:1", heap="behind"}
        values: 0+900x40
      # The same, but no more wait than the goroutines' own buffers hold.
      - series: rcheap_roots_buffered{job="shop", instance="a:1", heap="few"}
        values: 5000+100x40
      - series: rcheap_threshold_roots{job="shop", instance="a:1", heap="few"}
        values: 1000x40
      - series: rcheap_live_bytes{job="shop", instance="a:1", heap="few"}
        values: 1000000+100000x40
      - series: rcheap_roots_processed_total{job="shop", instance="a:1", heap="few"}
        values: 0+1000x40
      - series: rcheap_roots_dead_total{job="shop", instance="a:1", heap="few"}
        values: 0+900x40
      # Candidates pile up in a growing heap, but few are garbage.
      - series: rcheap_roots_buffered{job="shop", instance="a:1", heap="alive"}
        values: 50000+10000x40
      - series: rcheap_threshold_roots{job="shop", instance="a:1", heap="alive"}
        values: 10000x40
      - series: rcheap_live_bytes{job="shop", instance="a:1", heap="alive"}
        values: 1000000+100000x40
      - series: rcheap_roots_processed_total{job="shop", instance="a:1", heap="alive"}
        values: 0+1000x40
      - series: rcheap_roots_dead_total{job="shop", instance="a:1", heap="alive"}
        values: 0+10x40
      # The same, and nothing is collected at all.
      - series: rcheap_roots_buffered{job="shop", instance="a:1", heap="resting"}
        values: 50000+10000x40
      - series: rcheap_threshold_roots{job="shop", instance="a:1", heap="resting"}
        values: 10000x40
      - series: rcheap_live_bytes{job="shop", instance="a:1", heap="resting"}
        values: 1000000+100000x40
      - series: rcheap_roots_processed_total{job="shop", instance="a:1", heap="resting"}
        values: 500x40
      - series: rcheap_roots_dead_total{job="shop", instance="a:1", heap="resting"}
        values: 500x40
      # The heap grows, and the collector keeps up.
      - series: rcheap_roots_buffered{job="shop", instance="a:1", heap="growing"}
        values: 9000x40
      - series: rcheap_threshold_roots{job="shop", instance="a:1", heap="growing"}
        values: 10000x40
      - series: rcheap_live_bytes{job="shop", instance="a:1", heap="growing"}
        values: 1000000+100000x40
      - series: rcheap_roots_processed_total{job="shop", instance="a:1", heap="growing"}
        values: 0+1000x40
      - series: rcheap_roots_dead_total{job="shop", instance="a:1", heap="growing"}
        values: 0+900x40
      # Many candidates wait, but the heap does not grow.
      - series: rcheap_roots_buffered{job="shop", instance="a:1", heap="steady"}
        values: 90000x40
      - series: rcheap_threshold_roots{job="shop", instance="a:1", heap="steady"}
        values: 10000x40
      - series: rcheap_live_bytes{job="shop", instance="a:1", heap="steady"}
        values: 1000000x40
      - series: rcheap_roots_processed_total{job="shop", instance="a:1", heap="steady"}
        values: 0+1000x40
      - series: rcheap_roots_dead_total{job="shop", instance="a:1", heap="steady"}
        values: 0+900x40
    alert_rule_test:
      - alertname: RcheapGarbageOutrunsCollector
        eval_time: 9m
        exp_alerts: []
      - alertname: RcheapGarbageOutrunsCollector
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, job: shop, instance: "a:1", heap: behind}
            exp_annotations:
              summary: Heap behind on a:1 grows while dead cycles pile up.
              description: >-
                In Manual mode, call Collect more often. Otherwise look for a stuck scope, give the process
                more CPU, or make fewer cycles by turning back-pointers into WeakFields.
      - alertname: RcheapGarbageOutrunsCollector
        eval_time: 25m
        exp_alerts: []

  - name: a stuck scope
    interval: 1m
    input_series:
      - series: rcheap_oldest_scope_delay_seconds{job="shop", instance="a:1", heap="stuck"}
        values: 0 60 120 180 240 0 0
      # Slow once, and then done.
      - series: rcheap_oldest_scope_delay_seconds{job="shop", instance="a:1", heap="slow"}
        values: 0 0 0 45 0 0 0
      - series: rcheap_oldest_scope_delay_seconds{job="shop", instance="a:1", heap="busy"}
        values: 0.2x6
    alert_rule_test:
      - alertname: RcheapStuckScope
        eval_time: 1m
        exp_alerts: []
      - alertname: RcheapStuckScope
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, job: shop, instance: "a:1", heap: stuck}
            exp_annotations:
              summary: A scope of heap stuck on a:1 has held reclaiming up for over 30 s.
              description: >-
                Take a goroutine dump and find the one that is blocked inside Do. Retain what it needs
                and end the scope before it waits.
      - alertname: RcheapStuckScope
        eval_time: 5m
        exp_alerts: []

  - name: near the limit
    interval: 1m
    input_series:
      - series: rcheap_used_bytes{job="shop", instance="a:1", heap="full"}
        values: 950x10 400x9
      - series: rcheap_limit_bytes{job="shop", instance="a:1", heap="full"}
        values: 1000x20
      - series: rcheap_used_bytes{job="shop", instance="a:1", heap="roomy"}
        values: 850x20
      - series: rcheap_limit_bytes{job="shop", instance="a:1", heap="roomy"}
        values: 1000x20
      - series: rcheap_used_bytes{job="shop", instance="a:1", heap="unlimited"}
        values: 950x20
      - series: rcheap_limit_bytes{job="shop", instance="a:1", heap="unlimited"}
        values: 0x20
    alert_rule_test:
      - alertname: RcheapNearLimit
        eval_time: 4m
        exp_alerts: []
      - alertname: RcheapNearLimit
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical, job: shop, instance: "a:1", heap: full}
            exp_annotations:
              summary: Heap full on a:1 is at 95% of its limit.
              description: >-
                Allocations will soon fail with ErrLimit. If rcheap_held_refs or rcheap_held_weaks keeps rising,
                the program is not releasing them. Otherwise keep less data or raise Config.Limit.
      - alertname: RcheapNearLimit
        eval_time: 15m
        exp_alerts: []
