apiVersion: 1
providers:
  - name: Mainsize
    type: file
    options:
      path: /etc/mainsize/dashboards
