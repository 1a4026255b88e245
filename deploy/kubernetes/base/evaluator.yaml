apiVersion: apps/v1
kind: Deployment
metadata:
  name: evaluator
spec:
  selector:
    matchLabels: &labels
      app.kubernetes.io/component: evaluator
  template:
    metadata:
      labels: *labels
    spec:
      containers:
        - name: mainsize
          args: [serve, evaluator]
          env:
            - name: MAINSIZE_AMQP_URL
              valueFrom: {secretKeyRef: {name: mainsize, key: MAINSIZE_AMQP_URL}}
          resources:
            requests: {cpu: "1", memory: 512Mi}
            limits: {memory: 2Gi}
---
# On CPU, and not on the queue's length: the queue is nearly empty even when every evaluator is busy.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: evaluator
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: evaluator}
  minReplicas: 2
  maxReplicas: 16
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 60}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: evaluator
spec:
  maxUnavailable: 50%
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/component: evaluator
