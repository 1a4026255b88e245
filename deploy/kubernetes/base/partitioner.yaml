apiVersion: apps/v1
kind: Deployment
metadata:
  name: partitioner
spec:
  replicas: 2
  selector:
    matchLabels: &labels
      app.kubernetes.io/component: partitioner
  template:
    metadata:
      labels: *labels
    spec:
      containers:
        - name: mainsize
          args: [serve, partitioner]
          env:
            - {name: MAINSIZE_LISTEN, value: "0.0.0.0:50052"}
          ports:
            - {name: grpc, containerPort: 50052}
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {memory: 1Gi}
---
# Headless, so that callers see every pod.
apiVersion: v1
kind: Service
metadata:
  name: partitioner
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/component: partitioner
  ports:
    - {name: grpc, port: 50052, targetPort: grpc}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: partitioner
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/component: partitioner
