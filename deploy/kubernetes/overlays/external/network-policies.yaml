# These allow a port at any address. Narrow each with `to:` and your server's ipBlock or namespace.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: reach-database
spec:
  podSelector: {matchLabels: {app.kubernetes.io/component: orchestrator}}
  policyTypes: [Egress]
  egress:
    - ports: [{port: 5432}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: reach-broker
spec:
  podSelector: {matchExpressions: [{key: app.kubernetes.io/component, operator: In, values: [optimizer, evaluator]}]}
  policyTypes: [Egress]
  egress:
    - ports: [{port: 5671}, {port: 5672}]
