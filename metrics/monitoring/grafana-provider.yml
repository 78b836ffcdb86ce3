# Goes in Grafana's provisioning/dashboards folder. dashboard.json goes in the
# folder named under "path".
apiVersion: 1

providers:
  - name: rcheap
    type: file
    options:
      path: /var/lib/grafana/dashboards/rcheap
