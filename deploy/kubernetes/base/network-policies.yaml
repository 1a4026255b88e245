# What no policy allows is denied, in both directions.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: every-role
spec:
  podSelector: {matchLabels: {app.kubernetes.io/name: mainsize}}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - namespaceSelector: {matchLabels: {mainsize-monitoring: "true"}}
      ports: [{port: 9464}]
  egress:
    # At any address: a node-local cache or a cloud's resolver is no pod.
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: orchestrator
spec:
  podSelector: {matchLabels: {app.kubernetes.io/component: orchestrator}}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - namespaceSelector: {matchLabels: {mainsize-client: "true"}}
        - podSelector: {matchExpressions: [{key: app.kubernetes.io/component, operator: In, values: [optimizer, evaluator, web]}]}
      ports: [{port: 50051}]
  egress:
    - to:
        - podSelector: {matchLabels: {app.kubernetes.io/component: partitioner}}
      ports: [{port: 50052}]
    - to:
        - podSelector: {matchLabels: {app.kubernetes.io/component: optimizer}}
      ports: [{port: 50053}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: partitioner
spec:
  podSelector: {matchLabels: {app.kubernetes.io/component: partitioner}}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector: {matchLabels: {app.kubernetes.io/component: orchestrator}}
      ports: [{port: 50052}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: optimizer
spec:
  podSelector: {matchLabels: {app.kubernetes.io/component: optimizer}}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector: {matchLabels: {app.kubernetes.io/component: orchestrator}}
      ports: [{port: 50053}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: call-orchestrator
spec:
  podSelector: {matchExpressions: [{key: app.kubernetes.io/component, operator: In, values: [optimizer, evaluator, web]}]}
  policyTypes: [Egress]
  egress:
    - to:
        - podSelector: {matchLabels: {app.kubernetes.io/component: orchestrator}}
      ports: [{port: 50051}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: web
spec:
  podSelector: {matchLabels: {app.kubernetes.io/component: web}}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector: {matchLabels: {mainsize-client: "true"}}
      ports: [{port: 8450}]
